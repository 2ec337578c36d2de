id: pmcw_detection_table
label: PMCW Detection Table
category: '[PMCW Radar]/Displays'
flags: [need_qt_gui, python]

parameters:
-   id: title
    label: Title
    dtype: string
    hide: ${ 'none' if title else 'part' }
-   id: rows
    label: Max Rows
    dtype: int
    default: '20'
    hide: part
-   id: refresh_hz
    label: Max Refresh Rate (Hz)
    category: Advanced
    dtype: real
    default: '5'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: detections
    optional: false

asserts:
- ${ 1 <= rows <= 1000 }
- ${ 0.1 <= refresh_hz <= 120 }

templates:
    imports: from gnuradio import pmcw
    make: |-
        pmcw.detection_table(
            title=${title},
            rows=${rows},
            refresh_hz=${refresh_hz},
        )
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    Lists the newest frame's strongest detections, nearest first.

    Input
    detections (message): from a PMCW Receiver or PMCW CFAR.

    Parameters
    GUI Hint: where it goes in the window, as [tab_id@tab_index]: [row, col, row_span, col_span].

file_format: 1
