"""The one definition of each setting: its unit, default, bounds and meaning.

`config/config.yaml` and the schema are generated from these models, by `template.py`. Rules that tie several settings
together are in `consistency.py`.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SerializationInfo, field_serializer, model_validator

from quakefast.archive.channels import shown_name, spellings, station_of, why_not_selected
from quakefast.errors import UserError
from quakefast.settings.merge import merged
from quakefast.settings.scaling import fitting_lag_s, fitting_step_s, scaled, time_scale
from quakefast.settings.values import (
    BARE,
    LISTED,
    NUMBER,
    OPTIONAL,
    POWER_OF_TWO,
    Allowance,
    Band,
    ChannelName,
    Count,
    Depths,
    Duration,
    File,
    Hertz,
    Latitudes,
    Longitudes,
    Name,
    Patterns,
    PeriodText,
    Sources,
    Text,
    Time,
    is_station,
)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _allow_bare_heading(cls, value: Any) -> Any:
        return {} if value is None else value


class Fdsn(Section):
    """Download the archive first, from start to end, into the folder that waveforms names."""

    service: Annotated[Text | None, OPTIONAL] = None
    """An FDSN web service: its address before /fdsnws, or ObsPy's name for it. null downloads nothing."""
    channels: Patterns = ()
    """What to fetch: NET.STA or NET.STA.LOC.CHA with * and ?, such as [CM.PRA, "CM.*.*.HH?"]."""
    connections: Annotated[int, Field(ge=1, le=8), NUMBER] = 3
    """Requests that may be open at once."""
    retries: Annotated[int, Field(ge=0, le=20), NUMBER] = 5
    """Times that a failed request is tried again, after waits that double from 2 s."""
    latency_hours: Annotated[Annotated[float, Field(ge=0, le=8760), NUMBER] | None, OPTIONAL] = None
    """Hours that data may take to reach the service. A day fetched sooner than this after its end is fetched again.
    null is 24 for a day that came whole, and 30 days for one that came empty or with gaps."""


class ClockCorrection(Section):
    """Seconds to add to the times that some stations' files state."""

    stations: Annotated[Patterns, Field(min_length=1)]
    add_s: Annotated[float, Field(ge=-4e9, le=4e9), NUMBER]
    start: Annotated[Time | None, OPTIONAL] = None
    end: Annotated[Time | None, OPTIONAL] = None


class Fingerprint(Section):
    """How waveforms become fingerprints."""

    rate_hz: Annotated[Hertz | None, OPTIONAL] = None
    """Samples a second that each channel is resampled to. null follows the band."""
    spectrogram_window_s: Duration = 6.0
    """Seconds of waveform in one spectrogram column. Its inverse is the spacing of the frequencies."""
    spectrogram_step_s: Duration = 0.12
    """Seconds from one spectrogram column to the next: a whole number of samples."""
    image_columns: Annotated[int, Field(ge=2, le=8192), NUMBER] = 64
    """Spectrogram columns in one fingerprint. With the step, it sets how much of an earthquake is compared."""
    lag_s: Duration = 1.2
    """Seconds from one fingerprint to the next: a whole number of spectrogram steps, the same at all stations."""
    frequencies: Annotated[int, Field(ge=2, le=8192), NUMBER, POWER_OF_TWO] = 32
    """Rows that the band is resized to: a power of two."""
    top_coefficients: Annotated[int, Field(ge=1, le=8192), NUMBER] = 400
    """Wavelet coefficients that a fingerprint keeps, the most unusual ones (the paper's K)."""


class Statistics(Section):
    """The sample that gives each wavelet coefficient's median and median absolute deviation."""

    start: Annotated[Time | None, OPTIONAL] = None
    """Start of the period sampled, in UTC. null is the start of the archive."""
    end: Annotated[Time | None, OPTIONAL] = None
    """End of that period, not included. null takes the channel's first 30 days of data. Until there are that
    many, set it, and new data leaves old fingerprints as they are."""
    sample_images: Annotated[int, Field(ge=16, le=262_144), NUMBER] = 8192
    """Spectral images drawn from that period, for each channel."""


class Search(Section):
    """The search for similar fingerprints within a channel."""

    tables: Annotated[int, Field(ge=1, le=255), NUMBER] = 100
    """Hash tables (the paper's t)."""
    hashes: Annotated[Annotated[int, Field(ge=1, le=16), NUMBER] | None, OPTIONAL] = None
    """Hash values in a table's key (k). More is faster and misses more weak pairs. null is 4, and in the exhaustive
    search follows the duration of the archive."""
    votes: Annotated[int, Field(ge=1, le=255), NUMBER] = 2
    """Tables in which two fingerprints must meet to be a pair (m)."""
    full_span_s: Annotated[Annotated[float, Field(ge=0, le=4e9), NUMBER] | None, OPTIONAL] = 21600.0
    """Seconds within which all fingerprints meet. Further apart, only the most energetic do. null is the paper's
    exhaustive search, whose cost grows with the square of the duration. Up to two days of data always get that."""


class Occurrence(Section):
    """The filter that drops repeating noise: fingerprints that match too many others."""

    max_share: Annotated[Annotated[float, Field(gt=0, le=1), NUMBER] | None, OPTIONAL] = 0.01
    """Drop a fingerprint that matches more than this share of those in its window. null turns the filter off."""
    min_matches: Annotated[int, Field(ge=0, le=1_000_000_000), NUMBER] = 2000
    """Keep a fingerprint with fewer matches than this, whatever their share. It saves a swarm in a short record."""
    window: Annotated[PeriodText | None, OPTIONAL] = None
    """Calendar period within which matches are counted and energies ranked, in months, days, hours or minutes. null is
    a month, or about a week of it while the record is young."""


class Cluster(Section):
    """How a station's pairs of fingerprints are gathered into pairs of events."""

    min_votes: Count = 2
    """Votes that a pair needs, summed over three components. A station with fewer components is scaled up. FAST's
    usual 6 is for use without network.max_chance_per_day."""
    gap_along_s: Allowance = 12.0
    """Longest gap in time, in seconds, between the pairs of one cluster."""
    gap_across_s: Allowance = 3.6
    """Largest gap in inter-event time, in seconds, across which clusters are joined."""
    max_width_s: Allowance = 9.6
    """Widest range of inter-event times, in seconds, that one cluster may cover."""
    min_pairs: Annotated[Count | None, OPTIONAL] = None
    """Pairs of fingerprints that a cluster needs. null is 1, or 3 in a record of minutes. In the exhaustive search it
    is 2 for days, and 3 for longer."""


class Network(Section):
    """How the stations' pairs of events are associated."""

    min_stations: Annotated[Count | None, OPTIONAL] = None
    """Stations that must see a pair of events. null is 2, or 1 at times when only one station was recording."""
    max_chance_per_day: Annotated[Annotated[float, Field(gt=0, le=1e6), NUMBER] | None, OPTIONAL] = 0.25
    """Candidates a day that stations may agree on by chance. It sets the score that a pair of events needs. null
    keeps every pair that enough stations agree on, as FAST does."""
    min_votes_alone: Count = 100
    """Votes that a cluster needs to count as a pair of events when one station is enough."""
    max_coherence: Annotated[Annotated[float, Field(gt=0, le=1), NUMBER] | None, OPTIONAL] = 0.7
    """Correlation between stations, with no delay, at which an event is taken for a calibration or another glitch.
    null keeps all events."""
    moveout_s: Allowance = 18.0
    """Longest delay, in seconds, between one event's arrivals at different stations."""
    dt_tolerance_s: Allowance = 1.2
    """Seconds by which stations may disagree on the time between two events."""


class SearchVolume(Section):
    """Where migration looks. By default it reaches the network's width beyond and below the stations."""

    latitude: Annotated[Latitudes | None, OPTIONAL] = None
    """South and north limits in degrees, such as [35.4, 36.1]. Give longitude too."""
    longitude: Annotated[Longitudes | None, OPTIONAL] = None
    """West and east limits in degrees, such as [-118, -117.2], or [179, -179] across the antimeridian."""
    depth_km: Annotated[Depths | None, OPTIONAL] = None
    """Least and greatest depth below sea level, such as [-1, 20]. No earthquake is located outside them."""

    @model_validator(mode="after")
    def _check_box(self) -> "SearchVolume":
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("has only one of latitude and longitude.\nGive both, or neither.")
        return self


class Events(Section):
    """What goes into the catalogue, and how it is grouped."""

    max_false_alarms_per_day: Annotated[float, Field(ge=1e-9, le=100), NUMBER] = 0.1
    """Events a day that may be chance. It sets the score that an event needs. Blasts and other real signals that
    repeat are not counted in it."""
    family_similarity: Annotated[float, Field(ge=0, le=0.95), NUMBER] = 0.7
    """Correlation with a family's stack, allowing for noise, that an event of the search or of migration needs to join
    it. Lower gives fewer, broader families."""


class Sweep(Section):
    """The matched filter that runs each family's stack over the continuous data."""

    max_templates: Annotated[int, Field(ge=0, le=1_000_000), NUMBER] = 300
    """Most families to sweep with, the strongest first. The cost is in proportion. 0 turns the sweep off."""


class Magnitude(Section):
    """Local magnitude, for a Wood-Anderson amplitude A in mm at r km from the hypocentre:
    log10 A + spreading * log10(r / 100) + attenuation_per_km * (r - 100) + at_100_km + the station's correction."""

    spreading: Annotated[float, Field(ge=0, le=4), NUMBER] = 1.11
    """The defaults are Hutton and Boore's, for southern California."""
    attenuation_per_km: Annotated[float, Field(ge=-0.1, le=0.1), NUMBER] = 0.00189
    """What each kilometre adds, beyond the spreading."""
    at_100_km: Annotated[float, Field(ge=1, le=5), NUMBER] = 3.0
    """The magnitude of 1 mm at 100 km."""
    station_corrections: dict[Name, Annotated[float, Field(ge=-3, le=3), NUMBER]] = Field(default_factory=dict)
    """Added to a station's magnitudes, by NET.STA, such as {CI.CLC: 0.25}."""


class Performance(Section):
    """Speed and memory. These never change the results."""

    partition: Annotated[PeriodText | None, OPTIONAL] = None
    """Calendar period of one channel that one job takes, such as '7 days'. null chooses it by the lag and the
    age of the record."""
    threads: Annotated[int, Field(ge=1, le=1024), NUMBER] = 8
    """Most threads that one job takes."""
    sort_memory_mb: Count = 512
    """Megabytes of pairs that a job sorts in memory before it spills to disk."""
    search_memory_mb: Count = 2400
    """Megabytes that a search job may spend on its hash tables."""
    discard: Annotated[tuple[Literal["fingerprints", "pairs", "clusters", "waveforms"], ...], LISTED] = ()
    """Work files to delete after use, of: fingerprints, pairs, clusters, waveforms. See docs/running.md."""


class Paper(Section):
    """The target `paper`, which reruns the paper's experiments. These never affect detection."""

    generated_days: Annotated[Annotated[float, Field(ge=0.05, le=3660), NUMBER] | None, OPTIONAL] = None
    """Days of synthetic data to run them on, in place of the archive. null uses the archive, or 30 days if none is
    given."""
    set_sim_join: Annotated[Text | None, OPTIONAL] = None
    """Path of the program of Mann, Augsten and Bouros's benchmark, to time its four joins too."""


class Override(Section):
    """Settings for one station or channel. Only the keys that it gives replace the general ones."""

    band_hz: Band | None = None
    fingerprint: Fingerprint = Field(default_factory=Fingerprint)
    statistics: Statistics = Field(default_factory=Statistics)
    search: Search = Field(default_factory=Search)
    occurrence: Occurrence = Field(default_factory=Occurrence)
    cluster: Cluster = Field(default_factory=Cluster)

    def given(self, mode: str = "python") -> dict[str, Any]:
        return {key: value for key, value in self.model_dump(mode=mode, exclude_unset=True).items() if value}


class Settings(Section):
    """Settings of a quakefast run."""

    waveforms: Sources = Field(examples=["waveforms"])
    """The archive: a folder (searched recursively), a glob, a file, or a list of these. Only fdsn writes to it."""
    band_hz: Band = Field(examples=[[2, 12]])
    """Lower and upper corner of the pass band, in Hz. Choose it where earthquakes stand above the noise, and leave out
    narrow bands of repeating noise. Picks and matches are also borne out above it, where that was recorded. If its
    centre lies outside 1 to 20 Hz, the defaults in seconds under fingerprint, search, cluster and network follow it: a
    tenth as long for [20, 120]. A value that you give is never scaled."""
    stations: Annotated[File | None, OPTIONAL] = Field(None, examples=["stations.xml"])
    """Where the stations stand, and how their sensors are set and respond: StationXML, or a table with station,
    latitude, longitude and elevation_m. Without it, SAC headers serve. Optional."""
    vertical: Patterns = Field((), examples=[["BP.*.*.DP1"]])
    """The vertical channels of sensors whose dips and codes do not tell, as wildcards. The run names those it has to
    guess."""
    velocity_model: Annotated[File | None, OPTIONAL] = Field(None, examples=["velocity.csv"])
    """Layers for locating: a table with depth_km, vp_km_s and vs_km_s, a row for the top of each, or a TauP .nd file.
    By default it is the continental crust of ak135."""
    templates: Annotated[File | None, OPTIONAL] = Field(None, examples=["my-events.csv"])
    """Your own events, for the matched filter to search for too: any file that catalog takes, with or without
    locations. Optional."""
    catalog: Annotated[File | None, OPTIONAL] = Field(None, examples=["catalog.csv"])
    """Earthquakes that are already known: CSV, QuakeML, or a USGS or FDSN text export. Events are marked as known or
    new by it, and take magnitudes and locations from it. It never affects what is detected. Optional."""
    start: Annotated[Time | None, OPTIONAL] = Field(None, examples=["2019-12-24"])
    """Use no data from before this time, in UTC. By default the run starts with the archive."""
    end: Annotated[Time | None, OPTIONAL] = Field(None, examples=["2019-12-25T06:00:00"])
    """Use no data from this time on, in UTC. By default the run ends with the archive."""
    include: Patterns = Field((), examples=[["CM.*", "*.*.*.HH?"]])
    """Use only channels whose NET.STA.LOC.CHA or NET.STA matches one of these wildcards. By default all are used."""
    exclude: Patterns = Field((), examples=[["CM.CLEJA", "*.*.*.HN?"]])
    """Leave out channels that match one of these wildcards, even if they are included. By default none is."""
    channel_table: Annotated[File | None, OPTIONAL] = Field(None, examples=["0101_20170311.ch"])
    """The channel table of WIN or Hi-net data, which names the channels that its files only number."""
    channel_names: Annotated[dict[Text, ChannelName], BARE] = Field(
        default_factory=dict, examples=[{"A100": "XX.TOP..HHZ", "north/*.sgy:1": "XX.NORTH..DPZ"}]
    )
    """NET.STA.LOC.CHA for the channels of WIN, SEG-Y and SEG-2 files, which have no station codes. A key is a channel's
    number, as quakefast check lists it, or FILES:NUMBER with wildcards."""
    clock_corrections: Annotated[tuple[ClockCorrection, ...], LISTED] = Field(
        (), examples=[[{"stations": "CM.PRA", "add_s": -32400}]]
    )
    """Seconds to add to the times of the stations or channels that match some wildcards. With start or end, a
    correction holds only for data that its files place between them."""
    review: Annotated[File | None, OPTIONAL] = Path("review.csv")
    """Verdicts saved from the report. Events marked as noise leave the catalogue. The default file is applied if it
    exists, any other must exist, and null applies none."""
    seed: Annotated[int, Field(ge=0, le=2**32 - 1), NUMBER] = 0
    """Seed of the hash functions and of the sample for the statistics."""
    fdsn: Fdsn = Field(default_factory=Fdsn)
    fingerprint: Fingerprint = Field(default_factory=Fingerprint)
    statistics: Statistics = Field(default_factory=Statistics)
    search: Search = Field(default_factory=Search)
    occurrence: Occurrence = Field(default_factory=Occurrence)
    cluster: Cluster = Field(default_factory=Cluster)
    network: Network = Field(default_factory=Network)
    search_volume: SearchVolume = Field(default_factory=SearchVolume)
    events: Events = Field(default_factory=Events)
    sweep: Sweep = Field(default_factory=Sweep)
    magnitude: Magnitude = Field(default_factory=Magnitude)
    performance: Performance = Field(default_factory=Performance)
    paper: Paper = Field(default_factory=Paper)
    overrides: dict[Name, Override] = Field(
        default_factory=dict,
        examples=[{"CM.PRA": {"band_hz": [4, 10]}, "CM.PRA.00.HHZ": {"search": {"votes": 3}}}],
    )
    """Settings for one station (NET.STA) or channel (NET.STA.LOC.CHA), the channel's over the station's. They may give
    band_hz, fingerprint (but not lag_s), statistics, search, occurrence and, for a station, cluster."""

    @model_validator(mode="after")
    def _scale_default_times(self) -> "Settings":
        """Put the band's defaults in place, so that whatever stores these settings stores the lengths in force."""
        if (scale := time_scale(self.band_hz)) == 1:
            return self
        for name in ("fingerprint", "search", "cluster", "network"):
            section = getattr(self, name)
            unset = [key for key, _ in section if key.endswith("_s") and key not in section.model_fields_set]
            times = {key: scaled(getattr(section, key), scale) for key in unset}
            vars(self)[name] = section.model_copy(update=self._fitted(times) if name == "fingerprint" else times)
        return self

    def _fitted(self, times: dict[str, float]) -> dict[str, float]:
        """Adjust the fingerprints' default lengths to those that were given, with which they share a grid."""
        given, times = self.fingerprint, dict(times)
        local = [override.given().get("fingerprint", {}) for override in self.overrides.values()]
        step, window = "spectrogram_step_s", "spectrogram_window_s"
        if step in times:
            rates_hz = [given.rate_hz, *(each.get("rate_hz") for each in local if step not in each)]
            times[step] = fitting_step_s(times[step], None if "lag_s" in times else given.lag_s, filter(None, rates_hz))
        if "lag_s" in times:
            steps_s = [times.get(step, given.spectrogram_step_s), *(each[step] for each in local if step in each)]
            times["lag_s"] = fitting_lag_s(times["lag_s"], steps_s)
        if window in times:
            # A narrow band still needs two frequencies.
            two_s = 2 / (self.band_hz[1] - self.band_hz[0])
            times[window] = max(times[window], min(two_s, given.spectrogram_window_s))
        return times

    @field_serializer("overrides")
    def _dump_only_what_was_given(self, overrides: dict[str, Override], info: SerializationInfo) -> dict[str, Any]:
        # An override's defaults, once written out and read again, would replace the general settings.
        return {name: overrides[name].given(info.mode) for name in sorted(overrides)}

    def for_station(self, station: str) -> "Settings":
        """Return the settings in force at NET.STA. They hold no overrides, so other stations' cannot change them."""
        return self._overridden(station)

    def for_channel(self, channel: str) -> "Settings":
        """Return the settings in force for NET.STA.LOC.CHA: the station's override, and then the channel's."""
        return self._overridden(station_of(channel), channel)

    def selects(self, channel: str) -> bool:
        """Tell whether `include` and `exclude` let NET.STA.LOC.CHA through."""
        return not why_not_selected(channel, self.include, self.exclude)

    def check_overrides(self, channels: Iterable[str]) -> None:
        """Refuse overrides that apply to none of the archive's channels: a misspelt one would silently do nothing."""
        known = {name for channel in channels for name in (channel, station_of(channel))}
        faults = []
        for name in sorted(self.overrides.keys() - {each for other in known for each in spellings(other)}):
            alike = [shown_name(other) for other in known if is_station(other) == is_station(name)]
            nearest = get_close_matches(name, alike, n=1, cutoff=0)
            fix = f"The nearest is {nearest[0]}. Correct the name, or remove" if nearest else "Remove"
            kind = "station" if is_station(name) else "channel"
            faults.append(f"overrides.{name}: the archive has no such {kind}.\n{fix} the override.")
        if faults:
            raise UserError("\n\n".join(faults))

    def _overridden(self, *names: str) -> "Settings":
        values = self.model_dump(exclude={"overrides"})
        for name in (each for own in names for each in reversed(spellings(own))):
            if name in self.overrides:
                values = merged(values, self.overrides[name].given())
        return Settings.model_validate(values)
