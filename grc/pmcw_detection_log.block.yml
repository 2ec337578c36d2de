id: pmcw_detection_log
label: PMCW Detection Log
category: '[PMCW Radar]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: detections.csv
-   id: format
    label: Format
    dtype: enum
    default: auto
    options: [auto, csv, jsonl]
    option_labels: [By the file's name, CSV, JSON Lines]
    hide: ${ 'part' if format == 'auto' else 'none' }
-   id: append
    label: Append
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if append else 'part' }

inputs:
-   domain: message
    id: detections
    optional: false

asserts:
- ${ len(path) > 0 }

templates:
    imports: from gnuradio import pmcw
    make: |-
        pmcw.detection_log(
            path=${path},
            format='${format}',
            append=${append},
        )

documentation: |-
    Writes detections to a file, which is whole after every frame.

    Input
    detections (message): from a PMCW Receiver or PMCW CFAR.

    Parameters
    File: replaced when the flowgraph starts, unless Append is set.
    Format: CSV has a row for each detection, with the columns frame, range_m, velocity_mps, \
    delay_samples, doppler_hz, power_db and snr_db. JSON Lines has a line for each frame. A name \
    that ends in .csv means CSV.

file_format: 1
