# What the other files are written with. See quakefast/running/rules.py, and "Adding a stage" in docs/architecture.md.

import re
import sys

from quakefast.locations import workflow_root
from quakefast.planning import jobs
from quakefast.planning.plan import Job
from quakefast.running.rules import JOB, Rules
from quakefast.running.session import session
from quakefast.storage.bundles import FILES_A_BUNDLE

RUN = session(workflow, config)
SETTINGS = RUN.settings
ENVIRONMENT = str(workflow_root() / "envs" / "quakefast.yaml")

# What a run makes when no target is named: paths, or planned() ones. The provenance has the checksums of the TABLES.
TABLES = []
RESULTS = []

_rules = Rules(RUN)
planned, users = _rules.planned, _rules.users
threads, needs, small = _rules.threads, _rules.needs, _rules.small
job, settings, arguments = _rules.job, _rules.settings, _rules.arguments


wildcard_constraints:
    channel=r"[^/]+",
    station=r"[^/]+",
    period=r"[^/]+",


def light(plan, **wildcards):
    """The planner of a job that needs one core, a second and little memory."""
    return Job()


def of_channel(kind, periods):
    """A channel's files in work/<kind>, for the periods that a function of the plan and the wildcards returns."""
    return planned(lambda plan, **at: [f"work/{kind}/{at['channel']}/{each}.qf" for each in periods(plan, **at)])


def bundled(kind, periods):
    """The same, for periods from the channel's first on, with a bundle in the place of all but the last few."""

    def files(plan, channel, **at):
        wanted = periods(plan, channel, **at)
        count = max(len(wanted) - 1, 0) // FILES_A_BUNDLE
        bundle = [f"work/bundles/{channel}/{kind}-{count}.bundle.qf"] if count else []
        return bundle + [f"work/{kind}/{channel}/{each}.qf" for each in wanted[count * FILES_A_BUNDLE :]]

    return planned(files)


def met_in_full(wildcards):
    """The fingerprints that a partition's search meets in full. In the exhaustive search those are all earlier ones."""
    is_exhaustive = RUN.ask(jobs.full_span, {"channel": wildcards.channel}) is None
    return (bundled if is_exhaustive else of_channel)("fingerprints", jobs.partitions_within_span)(wildcards)


def in_bundle(plan, channel, kind, number):
    periods = list((plan.windows if kind == "occurrence" else plan.partitions)[channel])[: int(number) * FILES_A_BUNDLE]
    earlier = [f"work/bundles/{channel}/{kind}-{int(number) - 1}.bundle.qf"] if number != "1" else []
    return earlier + [f"work/{kind}/{channel}/{each}.qf" for each in periods[-FILES_A_BUNDLE:]]


def discardable(kind, path):
    """An output that Snakemake deletes after its last use, if performance.discard names its kind."""
    return temp(path) if kind in SETTINGS.performance.discard else path


def listed(targets):
    return lambda wildcards: [path for each in targets for path in (each(wildcards) if callable(each) else [each])]


def required(setting, by, file=None):
    """The user's file of a setting that a target cannot do without, or a `file` that is made from it."""
    if getattr(SETTINGS, setting):
        return file or users(getattr(SETTINGS, setting))
    return lambda _: sys.exit(f"The target {by} needs {setting} in the settings.\nSee docs/exports.md.")


def asks_for_paper():
    """Its rules bring in a package of their own, which no other run should load."""
    return RUN.engine.is_module or any(re.search(r"(^|=|results/|work/)paper($|[_/])", word) for word in sys.argv[1:])
