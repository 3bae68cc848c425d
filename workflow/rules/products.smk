# Tables, figures and the report. They read a summary and nothing else.


rule table:
    """One table as CSV, Markdown and LaTeX."""
    input:
        summary=source_summary,
        code=code_stamp("table.py", TABLE_KEY, *table_files("{name}", ["{product}"])),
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
        key=TABLE_KEY,
    localrule: True
    conda:
        ENVIRONMENT
    params:
        key=code_key("table.py"),
    script:
        "../scripts/table.py"


# One rule for each figure, since a caption's path takes no wildcard.
for figure in sorted(glob_wildcards(f"{CAPTIONS}/{{figure}}.rst").figure):

    rule:
        name:
            f"draw_{figure}"
        input:
            summary=source_summary,
            code=code_stamp(
                "figure.py", FIGURE_KEY, *figure_files("{name}", ["{product}"])
            ),
        output:
            report(
                "results/{name}/figures/{product}.png",
                caption=f"../report/{figure}.rst",
                category="Figures",
                labels={"figure": figure},
            ),
            "results/{name}/figures/{product}.pdf",
        log:
            "results/{name}/logs/figures/{product}.log",
            key=FIGURE_KEY,
        wildcard_constraints:
            product=figure,
        localrule: True
        conda:
            ENVIRONMENT
        params:
            key=code_key("figure.py"),
        script:
            "../scripts/figure.py"


rule html_report:
    """The tables, figures, costs and settings on one page that opens offline."""
    input:
        summary=f"{plan.root}/summary.h5",
        figures=figure_files(plan.name, plan.figures, forms=["png"]),
        captions=[f"{CAPTIONS}/{figure}.rst" for figure in plan.figures],
        code=code_stamp("report.py", REPORT_KEY, f"{plan.root}/report.html"),
    output:
        report(
            f"{plan.root}/report.html",
            category="Overview",
            labels={"page": "tables, figures, costs and settings"},
        ),
    log:
        f"{plan.root}/logs/report.log",
        key=REPORT_KEY,
    localrule: True
    conda:
        ENVIRONMENT
    params:
        key=code_key("report.py"),
    script:
        "../scripts/report.py"
