id: pmcw_doppler_fft
label: PMCW Doppler FFT
category: '[PMCW Radar]/Receive'
flags: [python]

parameters:
-   id: radar
    label: Radar
    dtype: raw
    default: pmcw_radar_0
    hide: part
-   id: remove_static
    label: Remove Static Clutter
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if remove_static else 'part' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: float

asserts:
- ${ isinstance(radar, pmcw.Radar) }

templates:
    imports: from gnuradio import pmcw
    make: |-
        pmcw.doppler_fft(
            radar=${radar},
            remove_static=${remove_static},
        )
    callbacks:
    - set_remove_static(${remove_static})

documentation: |-
    Turns a frame of range profiles into a range-Doppler map. The window and the zero-padding are \
    the radar's.

    Input
    in: range profiles from a PMCW Correlator.

    Output
    out: linear power, as radar.doppler_bins rows of radar.range_bins, with zero velocity in row \
    doppler_bins // 2. A unit echo on a bin centre reads 1. Tags pass through, and \
    pmcw_static_removed is added.

    Parameters
    Remove Static Clutter: takes out what does not move. It can change while the flowgraph runs.

file_format: 1
