# The experiments of the paper. They are timed against each other, so all run on this machine.

import sys

from quakefast_paper import layout
from quakefast_paper.planning import Paper

PAPER = Paper(RUN, bool(RUN.engine.config_files) or "waveforms" in config)
PAPER_JOB = "{params.python:q} -P -m quakefast_paper {params.job} {params.spec:q} {threads} {log:q}"


rule paper:
    """The paper's tables and figures, measured on this archive or on a generated one, and a page that compares them."""
    input:
        [layout.findings_of(name) for name in layout.EXPERIMENTS],
        [path for name in layout.EXPERIMENTS for path in layout.tables_of(name)],
    output:
        layout.PAGE,
        layout.COMPARISON,
    log:
        "logs/paper/page.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
    params:
        python=sys.executable,
        job="page",
        spec=lambda _: PAPER.spec("page"),
    shell:
        PAPER_JOB


rule paper_archive:
    """A synthetic archive with its catalogue, for when none is given."""
    output:
        f"{layout.GENERATED}/catalog.csv",
    log:
        "logs/paper/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=1500,
    params:
        python=sys.executable,
        job="archive",
        spec=lambda _: PAPER.spec("archive"),
    shell:
        PAPER_JOB


rule paper_detection:
    """The catalogue of the synthetic archive. That of a user's archive comes from the detection rules."""
    input:
        layout.STUDY,
    output:
        f"{layout.GENERATED}/results/events.csv",
    log:
        "logs/paper/detection.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=3000,
    params:
        python=sys.executable,
        job="detection",
        spec=lambda _: PAPER.spec("detection"),
    shell:
        PAPER_JOB


rule paper_study:
    """The channels on which the experiments are made."""
    input:
        lambda _: PAPER.inputs("study"),
    output:
        layout.STUDY,
    log:
        "logs/paper/study.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
    params:
        python=sys.executable,
        job="study",
        spec=lambda _: PAPER.spec("study"),
    shell:
        PAPER_JOB


for experiment in layout.EXPERIMENTS:

    rule:
        """One experiment: its tables, their pictures, and its findings for the page."""
        name:
            f"paper_{experiment}"
        input:
            lambda _, job=experiment: PAPER.inputs(job),
        output:
            layout.findings_of(experiment),
            layout.tables_of(experiment),
        log:
            f"logs/paper/{experiment}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1024 if experiment in layout.THREADED else 1
        resources:
            mem_mb=3000,
        params:
            python=sys.executable,
            job=experiment,
            spec=lambda _, job=experiment: PAPER.spec(job),
        shell:
            PAPER_JOB
