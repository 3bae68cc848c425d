import re
import tomllib

import yaml


def test_the_conda_environment_holds_every_dependency(repository):
    """A run cannot show this: a job takes what conda lacks from the Python that started it."""
    project = tomllib.loads((repository / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = [*project["dependencies"], *project["optional-dependencies"]["workflow"]]
    environment = yaml.safe_load((repository / "envs" / "gapfit.yaml").read_text(encoding="utf-8"))

    def names(requirements):
        found = (re.match(r"[\w-]+", text)[0].removesuffix("-base") for text in requirements)
        return {name for name in found if not name.startswith("snakemake")}

    assert environment["channels"] == ["conda-forge"]
    assert names(needed) <= names(environment["dependencies"])
