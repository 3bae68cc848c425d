# Tables, figures and the report. They read a summary and nothing else.


rule table:
    """One table as CSV, Markdown and LaTeX."""
    input:
        summary=source_summary,
        code=code_stamp("table.py"),
    output:
        report(
            "results/{name}/tables/{product}.csv",
            category="Tables",
            labels={"table": "{product}"},
        ),
        "results/{name}/tables/{product}.md",
        "results/{name}/tables/{product}.tex",
    log:
        "results/{name}/logs/tables/{product}.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/table.py"


rule figure:
    """One figure as PNG and PDF."""
    input:
        summary=source_summary,
        code=code_stamp("figure.py"),
    output:
        report(
            "results/{name}/figures/{product}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{product}"},
        ),
        "results/{name}/figures/{product}.pdf",
    log:
        "results/{name}/logs/figures/{product}.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/figure.py"


rule html_report:
    """The tables, figures, costs and settings on one page that opens offline."""
    input:
        summary=f"{plan.root}/summary.h5",
        figures=figure_files(plan.name, plan.figures, forms=["png"]),
        captions=[f"{CAPTIONS}/{figure}.rst" for figure in plan.figures],
        code=code_stamp("report.py"),
    output:
        f"{plan.root}/report.html",
    log:
        f"{plan.root}/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/report.py"
