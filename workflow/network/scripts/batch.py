import json
from pathlib import Path

Path(snakemake.output[0]).write_text(json.dumps(snakemake.params.content), encoding="utf-8")
