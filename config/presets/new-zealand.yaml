# The New Zealand study of Rong et al. (2018): a year of five vertical channels, downloaded from GeoNet.
# It has NOT been run on the real data, only against a test server.
# Each value is marked "paper" if the paper states it, and "chosen" if we chose it. All others are quakefast's defaults.
#
#   quakefast run all paper --cores all --configfile new-zealand.yaml --directory new-zealand
#
# Experiments that need known earthquakes are skipped until you export GeoNet's for the year and add `catalog: FILE`.

waveforms: sds                   # chosen
stations: sds/stations.xml       # chosen: it comes with the download
start: 2010-01-01                # chosen: the paper does not say which year
end: 2011-01-01                  # chosen: a year later, as in the paper
band_hz: [3, 20]                 # paper
fdsn:
  service: GEONET                # paper
  channels:                      # paper: the stations, and vertical at 100 Hz. HHZ is our reading of that.
    - NZ.LTZ.*.HHZ
    - NZ.MQZ.*.HHZ
    - NZ.KHZ.*.HHZ
    - NZ.THZ.*.HHZ
    - NZ.OXZ.*.HHZ
fingerprint:
  lag_s: 2                       # paper
  rate_hz: 50                    # chosen
  spectrogram_window_s: 10       # chosen
  spectrogram_step_s: 0.2        # chosen
  image_columns: 128             # chosen: with the two above it spans 35 s, for the paper's 30 s windows
  frequencies: 32                # chosen: with the columns, it gives the paper's 8192 bits
  top_coefficients: 800          # chosen
search:
  full_span_s: null              # paper: the exhaustive search
  tables: 100                    # paper
  hashes: 8                      # paper
  votes: 2                       # paper
occurrence:
  max_share: 0.01                # paper
  window: 1 month                # paper
network:
  moveout_s: 60                  # chosen: the stations are up to some 200 km apart
