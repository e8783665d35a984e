# The Diablo Canyon study of Rong et al. (2018): a decade of a local network, downloaded from the NCEDC.
# It has NOT been run on the real data, only against a test server.
# Each value is marked "paper" if the paper states it, and "chosen" if we chose it. All others are quakefast's defaults.
#
#   quakefast run all paper --cores all --configfile diablo-canyon.yaml --directory diablo-canyon
#
# Experiments that need known earthquakes are skipped until you export the NCSN catalogue and add `catalog: FILE`.

waveforms: sds                   # chosen
stations: sds/stations.xml       # chosen: it comes with the download
start: 2007-06-01                # paper
end: 2017-11-01                  # paper: to October 2017
band_hz: [3, 12]                 # paper: each station's band lies within this, but it gives only MLD's
fdsn:
  service: NCEDC                 # paper
  # The paper used 27 channels of 11 stations, and names three of them. The last three here are named in the supplement
  # to the study's seismological account, Yoon et al. (2019), doi:10.1785/0120190006. Add the other five if you know them.
  channels:                      # chosen: LMD, DCD and MLD are the paper's, and so are the EH channels of the first two
    - PG.LMD.*.EH?
    - PG.DCD.*.EH?
    - PG.MLD.*.EH?
    - PG.DPD.*.EH?
    - PG.VPD.*.EH?
    - PG.SHD.*.EH?
fingerprint:
  lag_s: 1                       # chosen: it gives about the paper's 337 million fingerprints a channel
  spectrogram_window_s: 6        # chosen
  spectrogram_step_s: 0.1        # chosen
  image_columns: 91              # chosen: with the two above, it gives the paper's 15 s windows
search:
  full_span_s: null              # paper: the exhaustive search
  tables: 100                    # paper
  hashes: 6                      # chosen
  votes: 2                       # chosen
occurrence:
  max_share: 0.01                # chosen: the paper filters three stations, and says neither which nor at what share
overrides:
  PG.MLD:
    band_hz: [4, 10]             # paper
