"""Settings in, what they change in the archive's index out."""

from quakefast.archive.channels import channel_id, codes_of
from quakefast.archive.corrections import Clock, Corrections
from quakefast.archive.naming import read_channel_table
from quakefast.archive.sources import END_OF_TIME_NS
from quakefast.settings.model import Settings
from quakefast.timing.times import to_ns


def corrections_of(settings: Settings) -> Corrections:
    clocks = [
        Clock(
            each.stations,
            round(each.add_s * 1e6) * 1000,
            to_ns(each.start) if each.start else -END_OF_TIME_NS,
            to_ns(each.end) if each.end else END_OF_TIME_NS,
        )
        for each in settings.clock_corrections
    ]
    names = {key: channel_id(*codes_of(name)) for key, name in settings.channel_names.items()}
    table = read_channel_table(settings.channel_table) if settings.channel_table else {}
    return Corrections(names, table, clocks, settings.include, settings.exclude)
