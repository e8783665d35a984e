# Generated from quakefast/settings/model.py by `make config`.
$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  ClockCorrection:
    additionalProperties: false
    description: Seconds to add to the times that some stations' files state.
    properties:
      stations:
        items:
          type: string
        title: Stations
        type:
        - string
        - array
      add_s:
        maximum: 4000000000.0
        minimum: -4000000000.0
        title: Add S
        type: number
      start:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        title: Start
      end:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        title: End
    required:
    - stations
    - add_s
    title: ClockCorrection
    type: object
  Cluster:
    additionalProperties: false
    description: How a station's pairs of fingerprints are gathered into pairs of events.
    properties:
      min_votes:
        default: 2
        description: Votes that a pair needs, summed over three components. A station with fewer components is scaled
          up. FAST's usual 6 is for use without network.max_chance_per_day.
        maximum: 1000000000
        minimum: 1
        title: Min Votes
        type: integer
      gap_along_s:
        default: 12.0
        description: Longest gap in time, in seconds, between the pairs of one cluster.
        maximum: 86400
        minimum: 0
        title: Gap Along S
        type: number
      gap_across_s:
        default: 3.6
        description: Largest gap in inter-event time, in seconds, across which clusters are joined.
        maximum: 86400
        minimum: 0
        title: Gap Across S
        type: number
      max_width_s:
        default: 9.6
        description: Widest range of inter-event times, in seconds, that one cluster may cover.
        maximum: 86400
        minimum: 0
        title: Max Width S
        type: number
      min_pairs:
        anyOf:
        - maximum: 1000000000
          minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: Pairs of fingerprints that a cluster needs. null is 1, or 3 in a record of minutes. In the exhaustive
          search it is 2 for days, and 3 for longer.
        title: Min Pairs
    title: Cluster
    type: object
  Events:
    additionalProperties: false
    description: What goes into the catalogue, and how it is grouped.
    properties:
      max_false_alarms_per_day:
        default: 0.1
        description: Events a day that may be chance. It sets the score that an event needs. Blasts and other real signals
          that repeat are not counted in it.
        maximum: 100
        minimum: 1.0e-09
        title: Max False Alarms Per Day
        type: number
      family_similarity:
        default: 0.7
        description: Correlation with a family's stack, allowing for noise, that an event of the search or of migration
          needs to join it. Lower gives fewer, broader families.
        maximum: 0.95
        minimum: 0
        title: Family Similarity
        type: number
    title: Events
    type: object
  Fdsn:
    additionalProperties: false
    description: Download the archive first, from start to end, into the folder that waveforms names.
    properties:
      service:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: 'An FDSN web service: its address before /fdsnws, or ObsPy''s name for it. null downloads nothing.'
        title: Service
      channels:
        default: []
        description: 'What to fetch: NET.STA or NET.STA.LOC.CHA with * and ?, such as [CM.PRA, "CM.*.*.HH?"].'
        items:
          type: string
        title: Channels
        type:
        - string
        - array
      connections:
        default: 3
        description: Requests that may be open at once.
        maximum: 8
        minimum: 1
        title: Connections
        type: integer
      retries:
        default: 5
        description: Times that a failed request is tried again, after waits that double from 2 s.
        maximum: 20
        minimum: 0
        title: Retries
        type: integer
      latency_hours:
        anyOf:
        - maximum: 8760
          minimum: 0
          type: number
        - type: 'null'
        default: null
        description: Hours that data may take to reach the service. A day fetched sooner than this after its end is fetched
          again. null is 24 for a day that came whole, and 30 days for one that came empty or with gaps.
        title: Latency Hours
    title: Fdsn
    type: object
  Fingerprint:
    additionalProperties: false
    description: How waveforms become fingerprints.
    properties:
      rate_hz:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 1000000
          type: number
        - type: 'null'
        default: null
        description: Samples a second that each channel is resampled to. null follows the band.
        title: Rate Hz
      spectrogram_window_s:
        default: 6.0
        description: Seconds of waveform in one spectrogram column. Its inverse is the spacing of the frequencies.
        maximum: 86400
        minimum: 1.0e-06
        title: Spectrogram Window S
        type: number
      spectrogram_step_s:
        default: 0.12
        description: 'Seconds from one spectrogram column to the next: a whole number of samples.'
        maximum: 86400
        minimum: 1.0e-06
        title: Spectrogram Step S
        type: number
      image_columns:
        default: 64
        description: Spectrogram columns in one fingerprint. With the step, it sets how much of an earthquake is compared.
        maximum: 8192
        minimum: 2
        title: Image Columns
        type: integer
      lag_s:
        default: 1.2
        description: 'Seconds from one fingerprint to the next: a whole number of spectrogram steps, the same at all stations.'
        maximum: 86400
        minimum: 1.0e-06
        title: Lag S
        type: number
      frequencies:
        default: 32
        description: 'Rows that the band is resized to: a power of two.'
        maximum: 8192
        minimum: 2
        title: Frequencies
        type: integer
      top_coefficients:
        default: 400
        description: Wavelet coefficients that a fingerprint keeps, the most unusual ones (the paper's K).
        maximum: 8192
        minimum: 1
        title: Top Coefficients
        type: integer
    title: Fingerprint
    type: object
  Magnitude:
    additionalProperties: false
    description: 'Local magnitude, for a Wood-Anderson amplitude A in mm at r km from the hypocentre: log10 A + spreading
      * log10(r / 100) + attenuation_per_km * (r - 100) + at_100_km + the station''s correction.'
    properties:
      spreading:
        default: 1.11
        description: The defaults are Hutton and Boore's, for southern California.
        maximum: 4
        minimum: 0
        title: Spreading
        type: number
      attenuation_per_km:
        default: 0.00189
        description: What each kilometre adds, beyond the spreading.
        maximum: 0.1
        minimum: -0.1
        title: Attenuation Per Km
        type: number
      at_100_km:
        default: 3.0
        description: The magnitude of 1 mm at 100 km.
        maximum: 5
        minimum: 1
        title: At 100 Km
        type: number
      station_corrections:
        additionalProperties:
          maximum: 3
          minimum: -3
          type: number
        description: 'Added to a station''s magnitudes, by NET.STA, such as {CI.CLC: 0.25}.'
        title: Station Corrections
        type: object
    title: Magnitude
    type: object
  Network:
    additionalProperties: false
    description: How the stations' pairs of events are associated.
    properties:
      min_stations:
        anyOf:
        - maximum: 1000000000
          minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: Stations that must see a pair of events. null is 2, or 1 at times when only one station was recording.
        title: Min Stations
      max_chance_per_day:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 1000000.0
          type: number
        - type: 'null'
        default: 0.25
        description: Candidates a day that stations may agree on by chance. It sets the score that a pair of events needs.
          null keeps every pair that enough stations agree on, as FAST does.
        title: Max Chance Per Day
      min_votes_alone:
        default: 100
        description: Votes that a cluster needs to count as a pair of events when one station is enough.
        maximum: 1000000000
        minimum: 1
        title: Min Votes Alone
        type: integer
      max_coherence:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 1
          type: number
        - type: 'null'
        default: 0.7
        description: Correlation between stations, with no delay, at which an event is taken for a calibration or another
          glitch. null keeps all events.
        title: Max Coherence
      moveout_s:
        default: 18.0
        description: Longest delay, in seconds, between one event's arrivals at different stations.
        maximum: 86400
        minimum: 0
        title: Moveout S
        type: number
      dt_tolerance_s:
        default: 1.2
        description: Seconds by which stations may disagree on the time between two events.
        maximum: 86400
        minimum: 0
        title: Dt Tolerance S
        type: number
    title: Network
    type: object
  Occurrence:
    additionalProperties: false
    description: 'The filter that drops repeating noise: fingerprints that match too many others.'
    properties:
      max_share:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 1
          type: number
        - type: 'null'
        default: 0.01
        description: Drop a fingerprint that matches more than this share of those in its window. null turns the filter
          off.
        title: Max Share
      min_matches:
        default: 2000
        description: Keep a fingerprint with fewer matches than this, whatever their share. It saves a swarm in a short
          record.
        maximum: 1000000000
        minimum: 0
        title: Min Matches
        type: integer
      window:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: Calendar period within which matches are counted and energies ranked, in months, days, hours or minutes.
          null is a month, or about a week of it while the record is young.
        title: Window
    title: Occurrence
    type: object
  Override:
    additionalProperties: false
    description: Settings for one station or channel. Only the keys that it gives replace the general ones.
    properties:
      band_hz:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - exclusiveMinimum: 0
            maximum: 1000000
            type: number
          - exclusiveMinimum: 0
            maximum: 1000000
            type: number
          type: array
        - type: 'null'
        default: null
        title: Band Hz
      fingerprint:
        $ref: '#/$defs/Fingerprint'
      statistics:
        $ref: '#/$defs/Statistics'
      search:
        $ref: '#/$defs/Search'
      occurrence:
        $ref: '#/$defs/Occurrence'
      cluster:
        $ref: '#/$defs/Cluster'
    title: Override
    type: object
  Paper:
    additionalProperties: false
    description: The target `paper`, which reruns the paper's experiments. These never affect detection.
    properties:
      generated_days:
        anyOf:
        - maximum: 3660
          minimum: 0.05
          type: number
        - type: 'null'
        default: null
        description: Days of synthetic data to run them on, in place of the archive. null uses the archive, or 30 days
          if none is given.
        title: Generated Days
      set_sim_join:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: Path of the program of Mann, Augsten and Bouros's benchmark, to time its four joins too.
        title: Set Sim Join
    title: Paper
    type: object
  Performance:
    additionalProperties: false
    description: Speed and memory. These never change the results.
    properties:
      partition:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: Calendar period of one channel that one job takes, such as '7 days'. null chooses it by the lag and
          the age of the record.
        title: Partition
      threads:
        default: 8
        description: Most threads that one job takes.
        maximum: 1024
        minimum: 1
        title: Threads
        type: integer
      sort_memory_mb:
        default: 512
        description: Megabytes of pairs that a job sorts in memory before it spills to disk.
        maximum: 1000000000
        minimum: 1
        title: Sort Memory Mb
        type: integer
      search_memory_mb:
        default: 2400
        description: Megabytes that a search job may spend on its hash tables.
        maximum: 1000000000
        minimum: 1
        title: Search Memory Mb
        type: integer
      discard:
        default: []
        description: 'Work files to delete after use, of: fingerprints, pairs, clusters, waveforms. See docs/running.md.'
        items:
          enum:
          - fingerprints
          - pairs
          - clusters
          - waveforms
          type: string
        title: Discard
        type: array
    title: Performance
    type: object
  Search:
    additionalProperties: false
    description: The search for similar fingerprints within a channel.
    properties:
      tables:
        default: 100
        description: Hash tables (the paper's t).
        maximum: 255
        minimum: 1
        title: Tables
        type: integer
      hashes:
        anyOf:
        - maximum: 16
          minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: Hash values in a table's key (k). More is faster and misses more weak pairs. null is 4, and in the
          exhaustive search follows the duration of the archive.
        title: Hashes
      votes:
        default: 2
        description: Tables in which two fingerprints must meet to be a pair (m).
        maximum: 255
        minimum: 1
        title: Votes
        type: integer
      full_span_s:
        anyOf:
        - maximum: 4000000000.0
          minimum: 0
          type: number
        - type: 'null'
        default: 21600.0
        description: Seconds within which all fingerprints meet. Further apart, only the most energetic do. null is the
          paper's exhaustive search, whose cost grows with the square of the duration. Up to two days of data always get
          that.
        title: Full Span S
    title: Search
    type: object
  SearchVolume:
    additionalProperties: false
    description: Where migration looks. By default it reaches the network's width beyond and below the stations.
    properties:
      latitude:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - maximum: 90
            minimum: -90
            type: number
          - maximum: 90
            minimum: -90
            type: number
          type: array
        - type: 'null'
        default: null
        description: South and north limits in degrees, such as [35.4, 36.1]. Give longitude too.
        title: Latitude
      longitude:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - maximum: 360
            minimum: -180
            type: number
          - maximum: 360
            minimum: -180
            type: number
          type: array
        - type: 'null'
        default: null
        description: West and east limits in degrees, such as [-118, -117.2], or [179, -179] across the antimeridian.
        title: Longitude
      depth_km:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - maximum: 800
            minimum: -9
            type: number
          - maximum: 800
            minimum: -9
            type: number
          type: array
        - type: 'null'
        default: null
        description: Least and greatest depth below sea level, such as [-1, 20]. No earthquake is located outside them.
        title: Depth Km
    title: SearchVolume
    type: object
  Statistics:
    additionalProperties: false
    description: The sample that gives each wavelet coefficient's median and median absolute deviation.
    properties:
      start:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: Start of the period sampled, in UTC. null is the start of the archive.
        title: Start
      end:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        description: End of that period, not included. null takes the channel's first 30 days of data. Until there are
          that many, set it, and new data leaves old fingerprints as they are.
        title: End
      sample_images:
        default: 8192
        description: Spectral images drawn from that period, for each channel.
        maximum: 262144
        minimum: 16
        title: Sample Images
        type: integer
    title: Statistics
    type: object
  Sweep:
    additionalProperties: false
    description: The matched filter that runs each family's stack over the continuous data.
    properties:
      max_templates:
        default: 300
        description: Most families to sweep with, the strongest first. The cost is in proportion. 0 turns the sweep off.
        maximum: 1000000
        minimum: 0
        title: Max Templates
        type: integer
    title: Sweep
    type: object
additionalProperties: false
description: Settings of a quakefast run.
properties:
  waveforms:
    description: 'The archive: a folder (searched recursively), a glob, a file, or a list of these. Only fdsn writes to
      it.'
    examples:
    - waveforms
    items:
      type: string
    title: Waveforms
    type:
    - string
    - array
  band_hz:
    description: 'Lower and upper corner of the pass band, in Hz. Choose it where earthquakes stand above the noise, and
      leave out narrow bands of repeating noise. Picks and matches are also borne out above it, where that was recorded.
      If its centre lies outside 1 to 20 Hz, the defaults in seconds under fingerprint, search, cluster and network follow
      it: a tenth as long for [20, 120]. A value that you give is never scaled.'
    examples:
    - - 2
      - 12
    maxItems: 2
    minItems: 2
    prefixItems:
    - exclusiveMinimum: 0
      maximum: 1000000
      type: number
    - exclusiveMinimum: 0
      maximum: 1000000
      type: number
    title: Band Hz
    type: array
  stations:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Where the stations stand, and how their sensors are set and respond: StationXML, or a table with station,
      latitude, longitude and elevation_m. Without it, SAC headers serve. Optional.'
    examples:
    - stations.xml
    title: Stations
  vertical:
    default: []
    description: The vertical channels of sensors whose dips and codes do not tell, as wildcards. The run names those
      it has to guess.
    examples:
    - - BP.*.*.DP1
    items:
      type: string
    title: Vertical
    type:
    - string
    - array
  velocity_model:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Layers for locating: a table with depth_km, vp_km_s and vs_km_s, a row for the top of each, or a TauP
      .nd file. By default it is the continental crust of ak135.'
    examples:
    - velocity.csv
    title: Velocity Model
  templates:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Your own events, for the matched filter to search for too: any file that catalog takes, with or without
      locations. Optional.'
    examples:
    - my-events.csv
    title: Templates
  catalog:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Earthquakes that are already known: CSV, QuakeML, or a USGS or FDSN text export. Events are marked as
      known or new by it, and take magnitudes and locations from it. It never affects what is detected. Optional.'
    examples:
    - catalog.csv
    title: Catalog
  start:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: Use no data from before this time, in UTC. By default the run starts with the archive.
    examples:
    - '2019-12-24'
    title: Start
  end:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: Use no data from this time on, in UTC. By default the run ends with the archive.
    examples:
    - '2019-12-25T06:00:00'
    title: End
  include:
    default: []
    description: Use only channels whose NET.STA.LOC.CHA or NET.STA matches one of these wildcards. By default all are
      used.
    examples:
    - - CM.*
      - '*.*.*.HH?'
    items:
      type: string
    title: Include
    type:
    - string
    - array
  exclude:
    default: []
    description: Leave out channels that match one of these wildcards, even if they are included. By default none is.
    examples:
    - - CM.CLEJA
      - '*.*.*.HN?'
    items:
      type: string
    title: Exclude
    type:
    - string
    - array
  channel_table:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The channel table of WIN or Hi-net data, which names the channels that its files only number.
    examples:
    - 0101_20170311.ch
    title: Channel Table
  channel_names:
    additionalProperties:
      type: string
    description: NET.STA.LOC.CHA for the channels of WIN, SEG-Y and SEG-2 files, which have no station codes. A key is
      a channel's number, as quakefast check lists it, or FILES:NUMBER with wildcards.
    examples:
    - A100: XX.TOP..HHZ
      north/*.sgy:1: XX.NORTH..DPZ
    title: Channel Names
    type: object
  clock_corrections:
    default: []
    description: Seconds to add to the times of the stations or channels that match some wildcards. With start or end,
      a correction holds only for data that its files place between them.
    examples:
    - - add_s: -32400
        stations: CM.PRA
    items:
      $ref: '#/$defs/ClockCorrection'
    title: Clock Corrections
    type: array
  review:
    anyOf:
    - type: string
    - type: 'null'
    default: review.csv
    description: Verdicts saved from the report. Events marked as noise leave the catalogue. The default file is applied
      if it exists, any other must exist, and null applies none.
    title: Review
  seed:
    default: 0
    description: Seed of the hash functions and of the sample for the statistics.
    maximum: 4294967295
    minimum: 0
    title: Seed
    type: integer
  fdsn:
    $ref: '#/$defs/Fdsn'
  fingerprint:
    $ref: '#/$defs/Fingerprint'
  statistics:
    $ref: '#/$defs/Statistics'
  search:
    $ref: '#/$defs/Search'
  occurrence:
    $ref: '#/$defs/Occurrence'
  cluster:
    $ref: '#/$defs/Cluster'
  network:
    $ref: '#/$defs/Network'
  search_volume:
    $ref: '#/$defs/SearchVolume'
  events:
    $ref: '#/$defs/Events'
  sweep:
    $ref: '#/$defs/Sweep'
  magnitude:
    $ref: '#/$defs/Magnitude'
  performance:
    $ref: '#/$defs/Performance'
  paper:
    $ref: '#/$defs/Paper'
  overrides:
    additionalProperties:
      $ref: '#/$defs/Override'
    description: Settings for one station (NET.STA) or channel (NET.STA.LOC.CHA), the channel's over the station's. They
      may give band_hz, fingerprint (but not lag_s), statistics, search, occurrence and, for a station, cluster.
    examples:
    - CM.PRA:
        band_hz:
        - 4
        - 10
      CM.PRA.00.HHZ:
        search:
          votes: 3
    title: Overrides
    type: object
required:
- waveforms
- band_hz
title: Settings
type: object
