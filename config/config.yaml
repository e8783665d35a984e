## Settings of a quakefast run. Only waveforms and band_hz are needed. To change another, remove the "# " before it,
## and before the heading of its section. The values shown are the defaults, unless they are called examples.
## Relative paths start at the working directory.
## Generated from quakefast/settings/model.py by `make config`.

## The archive: a folder (searched recursively), a glob, a file, or a list of these. Only fdsn writes to it.
waveforms: "waveforms"

## Lower and upper corner of the pass band, in Hz. Choose it where earthquakes stand above the noise, and leave out
## narrow bands of repeating noise. Picks and matches are also borne out above it, where that was recorded. If its
## centre lies outside 1 to 20 Hz, the defaults in seconds under fingerprint, search, cluster and network follow it:
## a tenth as long for [20, 120]. A value that you give is never scaled.
band_hz: [2, 12]

## Where the stations stand, and how their sensors are set and respond: StationXML, or a table with station,
## latitude, longitude and elevation_m. Without it, SAC headers serve. Optional. Example:
# stations: "stations.xml"

## The vertical channels of sensors whose dips and codes do not tell, as wildcards. The run names those it has to
## guess. Example:
# vertical: ["BP.*.*.DP1"]

## Layers for locating: a table with depth_km, vp_km_s and vs_km_s, a row for the top of each, or a TauP .nd file.
## By default it is the continental crust of ak135. Example:
# velocity_model: "velocity.csv"

## Your own events, for the matched filter to search for too: any file that catalog takes, with or without
## locations. Optional. Example:
# templates: "my-events.csv"

## Earthquakes that are already known: CSV, QuakeML, or a USGS or FDSN text export. Events are marked as known or
## new by it, and take magnitudes and locations from it. It never affects what is detected. Optional. Example:
# catalog: "catalog.csv"

## Use no data from before this time, in UTC. By default the run starts with the archive. Example:
# start: "2019-12-24"

## Use no data from this time on, in UTC. By default the run ends with the archive. Example:
# end: "2019-12-25T06:00:00"

## Use only channels whose NET.STA.LOC.CHA or NET.STA matches one of these wildcards. By default all are used.
## Example:
# include: ["CM.*", "*.*.*.HH?"]

## Leave out channels that match one of these wildcards, even if they are included. By default none is. Example:
# exclude: ["CM.CLEJA", "*.*.*.HN?"]

## The channel table of WIN or Hi-net data, which names the channels that its files only number. Example:
# channel_table: "0101_20170311.ch"

## NET.STA.LOC.CHA for the channels of WIN, SEG-Y and SEG-2 files, which have no station codes. A key is a channel's
## number, as quakefast check lists it, or FILES:NUMBER with wildcards. Example:
# channel_names:
#   A100: XX.TOP..HHZ
#   north/*.sgy:1: XX.NORTH..DPZ

## Seconds to add to the times of the stations or channels that match some wildcards. With start or end, a
## correction holds only for data that its files place between them. Example:
# clock_corrections: [{"stations": "CM.PRA", "add_s": -32400}]

## Verdicts saved from the report. Events marked as noise leave the catalogue. The default file is applied if it
## exists, any other must exist, and null applies none.
# review: "review.csv"

## Seed of the hash functions and of the sample for the statistics.
# seed: 0

## Download the archive first, from start to end, into the folder that waveforms names.
# fdsn:
#   ## An FDSN web service: its address before /fdsnws, or ObsPy's name for it. null downloads nothing.
#   service: null
#   ## What to fetch: NET.STA or NET.STA.LOC.CHA with * and ?, such as [CM.PRA, "CM.*.*.HH?"].
#   channels: []
#   ## Requests that may be open at once.
#   connections: 3
#   ## Times that a failed request is tried again, after waits that double from 2 s.
#   retries: 5
#   ## Hours that data may take to reach the service. A day fetched sooner than this after its end is fetched again.
#   ## null is 24 for a day that came whole, and 30 days for one that came empty or with gaps.
#   latency_hours: null

## How waveforms become fingerprints.
# fingerprint:
#   ## Samples a second that each channel is resampled to. null follows the band.
#   rate_hz: null
#   ## Seconds of waveform in one spectrogram column. Its inverse is the spacing of the frequencies.
#   spectrogram_window_s: 6.0
#   ## Seconds from one spectrogram column to the next: a whole number of samples.
#   spectrogram_step_s: 0.12
#   ## Spectrogram columns in one fingerprint. With the step, it sets how much of an earthquake is compared.
#   image_columns: 64
#   ## Seconds from one fingerprint to the next: a whole number of spectrogram steps, the same at all stations.
#   lag_s: 1.2
#   ## Rows that the band is resized to: a power of two.
#   frequencies: 32
#   ## Wavelet coefficients that a fingerprint keeps, the most unusual ones (the paper's K).
#   top_coefficients: 400

## The sample that gives each wavelet coefficient's median and median absolute deviation.
# statistics:
#   ## Start of the period sampled, in UTC. null is the start of the archive.
#   start: null
#   ## End of that period, not included. null takes the channel's first 30 days of data. Until there are that many, set
#   ## it, and new data leaves old fingerprints as they are.
#   end: null
#   ## Spectral images drawn from that period, for each channel.
#   sample_images: 8192

## The search for similar fingerprints within a channel.
# search:
#   ## Hash tables (the paper's t).
#   tables: 100
#   ## Hash values in a table's key (k). More is faster and misses more weak pairs. null is 4, and in the exhaustive
#   ## search follows the duration of the archive.
#   hashes: null
#   ## Tables in which two fingerprints must meet to be a pair (m).
#   votes: 2
#   ## Seconds within which all fingerprints meet. Further apart, only the most energetic do. null is the paper's
#   ## exhaustive search, whose cost grows with the square of the duration. Up to two days of data always get that.
#   full_span_s: 21600.0

## The filter that drops repeating noise: fingerprints that match too many others.
# occurrence:
#   ## Drop a fingerprint that matches more than this share of those in its window. null turns the filter off.
#   max_share: 0.01
#   ## Keep a fingerprint with fewer matches than this, whatever their share. It saves a swarm in a short record.
#   min_matches: 2000
#   ## Calendar period within which matches are counted and energies ranked, in months, days, hours or minutes. null is
#   ## a month, or about a week of it while the record is young.
#   window: null

## How a station's pairs of fingerprints are gathered into pairs of events.
# cluster:
#   ## Votes that a pair needs, summed over three components. A station with fewer components is scaled up. FAST's usual
#   ## 6 is for use without network.max_chance_per_day.
#   min_votes: 2
#   ## Longest gap in time, in seconds, between the pairs of one cluster.
#   gap_along_s: 12.0
#   ## Largest gap in inter-event time, in seconds, across which clusters are joined.
#   gap_across_s: 3.6
#   ## Widest range of inter-event times, in seconds, that one cluster may cover.
#   max_width_s: 9.6
#   ## Pairs of fingerprints that a cluster needs. null is 1, or 3 in a record of minutes. In the exhaustive search it
#   ## is 2 for days, and 3 for longer.
#   min_pairs: null

## How the stations' pairs of events are associated.
# network:
#   ## Stations that must see a pair of events. null is 2, or 1 at times when only one station was recording.
#   min_stations: null
#   ## Candidates a day that stations may agree on by chance. It sets the score that a pair of events needs. null keeps
#   ## every pair that enough stations agree on, as FAST does.
#   max_chance_per_day: 0.25
#   ## Votes that a cluster needs to count as a pair of events when one station is enough.
#   min_votes_alone: 100
#   ## Correlation between stations, with no delay, at which an event is taken for a calibration or another glitch. null
#   ## keeps all events.
#   max_coherence: 0.7
#   ## Longest delay, in seconds, between one event's arrivals at different stations.
#   moveout_s: 18.0
#   ## Seconds by which stations may disagree on the time between two events.
#   dt_tolerance_s: 1.2

## Where migration looks. By default it reaches the network's width beyond and below the stations.
# search_volume:
#   ## South and north limits in degrees, such as [35.4, 36.1]. Give longitude too.
#   latitude: null
#   ## West and east limits in degrees, such as [-118, -117.2], or [179, -179] across the antimeridian.
#   longitude: null
#   ## Least and greatest depth below sea level, such as [-1, 20]. No earthquake is located outside them.
#   depth_km: null

## What goes into the catalogue, and how it is grouped.
# events:
#   ## Events a day that may be chance. It sets the score that an event needs. Blasts and other real signals that repeat
#   ## are not counted in it.
#   max_false_alarms_per_day: 0.1
#   ## Correlation with a family's stack, allowing for noise, that an event of the search or of migration needs to join
#   ## it. Lower gives fewer, broader families.
#   family_similarity: 0.7

## The matched filter that runs each family's stack over the continuous data.
# sweep:
#   ## Most families to sweep with, the strongest first. The cost is in proportion. 0 turns the sweep off.
#   max_templates: 300

## Local magnitude, for a Wood-Anderson amplitude A in mm at r km from the hypocentre:     log10 A + spreading *
## log10(r / 100) + attenuation_per_km * (r - 100) + at_100_km + the station's correction.
# magnitude:
#   ## The defaults are Hutton and Boore's, for southern California.
#   spreading: 1.11
#   ## What each kilometre adds, beyond the spreading.
#   attenuation_per_km: 0.00189
#   ## The magnitude of 1 mm at 100 km.
#   at_100_km: 3.0
#   ## Added to a station's magnitudes, by NET.STA, such as {CI.CLC: 0.25}.
#   station_corrections: {}

## Speed and memory. These never change the results.
# performance:
#   ## Calendar period of one channel that one job takes, such as '7 days'. null chooses it by the lag and the age of
#   ## the record.
#   partition: null
#   ## Most threads that one job takes.
#   threads: 8
#   ## Megabytes of pairs that a job sorts in memory before it spills to disk.
#   sort_memory_mb: 512
#   ## Megabytes that a search job may spend on its hash tables.
#   search_memory_mb: 2400
#   ## Work files to delete after use, of: fingerprints, pairs, clusters, waveforms. See docs/running.md.
#   discard: []

## The target `paper`, which reruns the paper's experiments. These never affect detection.
# paper:
#   ## Days of synthetic data to run them on, in place of the archive. null uses the archive, or 30 days if none is
#   ## given.
#   generated_days: null
#   ## Path of the program of Mann, Augsten and Bouros's benchmark, to time its four joins too.
#   set_sim_join: null

## Settings for one station (NET.STA) or channel (NET.STA.LOC.CHA), the channel's over the station's. They may give
## band_hz, fingerprint (but not lag_s), statistics, search, occurrence and, for a station, cluster. Example:
# overrides:
#   CM.PRA: {band_hz: [4, 10]}
#   CM.PRA.00.HHZ: {search: {votes: 3}}
