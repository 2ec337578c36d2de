id: pmcw_interferer
label: PMCW Interferer
category: '[PMCW Radar]/Simulation'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
-   id: kind
    label: Kind
    dtype: enum
    default: pmcw
    options: [pmcw, fmcw, tone]
    option_labels: [PMCW, FMCW, Tone]
-   id: range
    label: Range (m)
    dtype: real
    default: '50'
-   id: velocity
    label: Velocity (m/s)
    dtype: real
    default: '-20'
-   id: power_db
    label: Power (dB)
    dtype: raw
    default: '0'
    hide: ${ 'part' if power_db is None else 'none' }
-   id: eirp_dbm
    label: EIRP (dBm)
    dtype: raw
    default: None
    hide: ${ 'part' if eirp_dbm is None else 'none' }
-   id: code_from
    label: Code From
    dtype: enum
    default: family
    options: [family, file, vector, input]
    option_labels: [Family, File, Vector or Variable, Channel Input]
    option_attributes:
        dtype: [string, file_open, raw, string]
    hide: ${ ('none' if code_from == 'input' else 'part') if kind == 'pmcw' else 'all' }
-   id: code
    label: Code
    dtype: ${ code_from.dtype }
    default: gold:10:3
    hide: ${ 'none' if kind == 'pmcw' and code_from != 'input' else 'all' }
-   id: code_index
    label: Code Index
    dtype: int
    default: '0'
    hide: ${ ('part' if code_index == 0 else 'none') if kind == 'pmcw' and code_from != 'input' else 'all' }
-   id: bandwidth
    label: Sweep (Hz)
    dtype: real
    default: 300e6
    hide: ${ 'none' if kind == 'fmcw' else 'all' }
-   id: chirp_time
    label: Chirp Time (s)
    dtype: real
    default: 40e-6
    hide: ${ 'none' if kind == 'fmcw' else 'all' }
-   id: timing_offset
    label: Timing Offset (chips)
    dtype: real
    default: '0'
    hide: ${ 'part' if kind != 'tone' else 'all' }
-   id: carrier_offset
    label: Carrier Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'part' if carrier_offset == 0 else 'none' }
-   id: clock_offset_ppm
    label: Clock Offset (ppm)
    category: Advanced
    dtype: real
    default: '0'
    hide: ${ ('part' if clock_offset_ppm == 0 else 'none') if kind == 'pmcw' else 'all' }
-   id: chip_rate
    label: Chip Rate (Hz)
    category: Advanced
    dtype: raw
    default: None
    options: [None]
    option_labels: [The radar's]
    hide: ${ ('part' if chip_rate is None else 'none') if kind == 'pmcw' else 'all' }
-   id: enabled
    label: Enabled
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if enabled else 'none' }
-   id: moving
    label: Range Follows Velocity
    category: Advanced
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: travel
    label: Start Over After (m)
    category: Advanced
    dtype: raw
    default: None
    options: [None]
    option_labels: [Never]
    hide: part
-   id: phase_deg
    label: Phase (degrees)
    category: Advanced
    dtype: real
    default: '0'
    hide: part

value: ${ pmcw.grc_interferer(locals()) }

templates:
    imports: from gnuradio import pmcw
    # Names are quoted, or GRC would take one for a variable of the same name.
    var_make: |-
        self.${id} = ${id} = {
            'kind': '${kind}',
            'range': ${range},
            'velocity': ${velocity},
            'power_db': ${power_db or None},
            'eirp_dbm': ${eirp_dbm or None},
            'code': ${ code if kind == 'pmcw' and code_from != 'input' else None },
            'code_index': ${code_index},
            'bandwidth': ${bandwidth},
            'chirp_time': ${chirp_time},
            'timing_offset': ${timing_offset},
            'carrier_offset': ${carrier_offset},
            'clock_offset_ppm': ${clock_offset_ppm},
            'chip_rate': ${chip_rate or None},
            'enabled': ${enabled},
            'moving': ${moving},
            'travel': ${travel or None},
            'phase_deg': ${phase_deg},
        }
    callbacks:
    - |-
        self.set_${id}({
            'kind': '${kind}',
            'range': ${range},
            'velocity': ${velocity},
            'power_db': ${power_db or None},
            'eirp_dbm': ${eirp_dbm or None},
            'code': ${ code if kind == 'pmcw' and code_from != 'input' else None },
            'code_index': ${code_index},
            'bandwidth': ${bandwidth},
            'chirp_time': ${chirp_time},
            'timing_offset': ${timing_offset},
            'carrier_offset': ${carrier_offset},
            'clock_offset_ppm': ${clock_offset_ppm},
            'chip_rate': ${chip_rate or None},
            'enabled': ${enabled},
            'moving': ${moving},
            'travel': ${travel or None},
            'phase_deg': ${phase_deg},
        })

documentation: |-
    Another transmitter, heard over a one-way path. Put its ID in the Interferers list of a PMCW \
    Channel. Sliders can change every value while the flowgraph runs.

    Velocity: positive approaches. The path is one-way, so it shows on the map at half this \
    velocity.
    Power: over that of the transmit stream. To use EIRP instead, set Power to None and give the \
    channel a Link Budget.
    Code From: Channel Input takes its signal from the channel's next stream input, such as a \
    second PMCW Code Source.
    Code: a family with its size, such as gold:10:3 or random:1024:7; a file; or a vector.
    Sweep, Chirp Time: an FMCW sawtooth about its carrier.
    Timing Offset: how late it starts its period or chirp, in the radar's chips.
    Carrier Offset: its carrier less the radar's.
    Range Follows Velocity: No holds the range and keeps the Doppler shift, which suits a range \
    slider.
    Start Over After: it returns to Range after travelling this far, for scenes that run for ever.

file_format: 1
