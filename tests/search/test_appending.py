"""What the jobs up to the candidates are told, as a record grows."""

from datetime import UTC, datetime

import pytest

from quakefast.archive.index import Index
from quakefast.archive.sources import Source, Span
from quakefast.planning import jobs
from quakefast.planning.channels import choose_channels
from quakefast.planning.plan import Plan
from quakefast.settings import Settings
from quakefast.timing.times import SECOND_NS, to_ns

START_NS, DAY_NS, CHANNEL = to_ns(datetime(2021, 1, 1, tzinfo=UTC)), 86400 * SECOND_NS, "XX.A..HHZ"


def plan_for(days, each_s=86400, **settings):
    spans = (Span(START_NS + day * DAY_NS, START_NS + day * DAY_NS + each_s * SECOND_NS, 100) for day in range(days))
    index = Index({CHANNEL: [Source(str(span.start_ns), 1, 1, "MSEED", (span,)) for span in spans]}, [])
    given = Settings.model_validate({"waveforms": "w", "band_hz": [2, 12]} | settings)
    return Plan(given, choose_channels(given, index), index)


def told(plan):
    found = {("statistics", ""): jobs.statistics(plan, CHANNEL)}
    for period in plan.partitions[CHANNEL]:
        for stage in jobs.fingerprint, jobs.occurrence, jobs.search:
            found[stage.__name__, period] = stage(plan, CHANNEL, period)
    for period in plan.periods:
        found |= {("cluster", period): jobs.cluster(plan, "XX.A", period), ("agree", period): jobs.agree(plan, period)}
    return {key: (job.arguments, job.waveforms, plan.values(CHANNEL), plan.min_pairs) for key, job in found.items()}


@pytest.mark.parametrize("days", [31, 40, 90, 95, 104, 209, 400])
def test_a_new_day_changes_no_job_but_those_of_the_last_period(days):
    plan = plan_for(days)
    before, after = told(plan), told(plan_for(days + 1))
    assert {period for (stage, period), job in before.items() if after[stage, period] != job} == {max(plan.periods)}


def test_partitions_are_quarters_of_a_month_at_first_and_whole_months_later():
    labels = list(plan_for(3652).partitions[CHANNEL])
    assert labels[:5] == ["2021-01", "2021-01-09", "2021-01-17", "2021-01-25", "2021-02"]
    assert labels[-100:] == [f"{2021 + month // 12}-{month % 12 + 1:02}" for month in range(20, 120)]
    assert len(labels) < 140


def test_short_cuts_over_months_meet_in_full_and_are_associated_together():
    plan = plan_for(100, each_s=90)
    assert list(plan.partitions[CHANNEL]) == ["2021-01", "2021-02", "2021-03", "2021-04"]
    assert jobs.partitions_within_span(plan, CHANNEL, "2021-04") == list(plan.partitions[CHANNEL])
    assert jobs.search(plan, CHANNEL, "2021-04").arguments["span"] is None
    assert list(plan.periods) == ["2021-01"]


def test_only_the_exhaustive_search_is_less_sensitive_on_a_long_record():
    usual, exhaustive = plan_for(365), plan_for(365, search={"full_span_s": None})
    assert (usual.hashes, usual.min_pairs) == (plan_for(1, each_s=3600).hashes, plan_for(1, each_s=3600).min_pairs)
    assert jobs.partitions_within_span(usual, CHANNEL, "2021-12") == ["2021-11", "2021-12"]
    assert (exhaustive.hashes[CHANNEL], exhaustive.min_pairs["XX.A"]) == (6, 3)
    assert jobs.partitions_within_span(exhaustive, CHANNEL, "2021-12") == list(exhaustive.partitions[CHANNEL])


def test_the_networks_periods_and_the_ranking_do_not_follow_the_partitions():
    usual, other = plan_for(100), plan_for(100, performance={"partition": "7 days"})
    assert (usual.periods, usual.windows) == (other.periods, other.windows)
    assert usual.partitions != other.partitions
