id: pmcw_channel
label: PMCW Channel
category: '[PMCW Radar]/Simulation'
flags: [python]

parameters:
-   id: radar
    label: Radar
    dtype: raw
    default: pmcw_radar_0
    hide: part
-   id: targets
    label: Targets
    dtype: raw
    default: '[(20, 30, 0)]'
    hide: part
-   id: interferers
    label: Interferers
    dtype: raw
    default: '[]'
    hide: part
-   id: streams
    label: Interferer Inputs
    dtype: int
    default: '0'
    hide: part
-   id: noise_power_db
    label: Noise Power (dB)
    dtype: raw
    default: '-20'
    hide: ${ 'part' if noise_power_db is None else 'none' }
-   id: leakage_db
    label: Leakage (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if leakage_db is None else 'none' }
-   id: phase_noise_hz
    label: Phase Noise Linewidth (Hz)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ 'part' if phase_noise_hz == 0 else 'none' }
-   id: link_budget
    label: Link Budget
    category: Advanced
    dtype: raw
    default: None
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: warm_start
    label: Warm Start
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ 1 + streams }
-   domain: message
    id: scene
    optional: true

outputs:
# GRC shows why `optional` raised, but not why an assert did. The check returns false.
-   domain: stream
    dtype: complex
    optional: ${ pmcw.grc_check(globals(), 'scene') }
-   domain: message
    id: truth
    optional: true

asserts:
- ${ isinstance(radar, pmcw.Radar) }
- ${ streams >= 0 }
- ${ phase_noise_hz >= 0 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import pmcw
    make: |-
        pmcw.channel(
            radar=${radar},
            targets=${targets},
            interferers=${interferers},
            noise_power_db=${noise_power_db or None},
            leakage_db=${leakage_db or None},
            phase_noise_hz=${phase_noise_hz},
            link_budget=${link_budget or None},
            seed=${seed},
            warm_start=${warm_start},
        )
    callbacks:
    - set_targets(${targets})
    - set_interferers(${interferers})
    - set_noise_power_db(${noise_power_db or None})
    - set_leakage_db(${leakage_db or None})
    - set_phase_noise_hz(${phase_noise_hz})
    - set_link_budget(${link_budget or None})

documentation: |-
    The world between transmitter and receiver: echoes, interferers, leakage and noise.

    Inputs
    in (in0): the radar's own transmit stream.
    in1, in2, ...: a stream for each interferer whose code comes from a channel input, in the \
    order of the list.
    scene (message): a dict of new values, with any of the keys targets, interferers, \
    noise_power_db, leakage_db, phase_noise_hz and link_budget.

    Outputs
    out: received samples. The tags of in0 pass through.
    truth (message): for each frame, a dict with the key frame and the vectors range_m, \
    velocity_mps and power_db.

    Parameters
    Targets: a list of PMCW Target IDs, or of (range in m, velocity in m/s, power in dB). Positive \
    velocity approaches.
    Interferers: a list of PMCW Interferer IDs.
    Noise Power: in each sample, over the power of a unit transmit stream. None is no noise, or \
    the link budget's.
    Link Budget: for levels from cross-sections. A dict with any of tx_power_dbm, tx_gain_dbi, \
    rx_gain_dbi, noise_figure_db and loss_db; {} is a typical one. 0 dB is then 1 mW.
    Seed: the same seed gives the same samples.
    Warm Start: act as if the inputs had always been running, so that the first frame is like any \
    other.

    The scene can change while the flowgraph runs, with no jump in phase.

file_format: 1
