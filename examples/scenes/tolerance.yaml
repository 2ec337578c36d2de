# How much interference can a code set stand? docs/sweeps.md has the command and the curves.
# It is the paper's scene at 64 chips, as Gold codes have 63 but none has 50.
version: 1
description: "One target, and one unsynchronised interferer whose level is to be varied"
# Every code set searches the same 32 range bins, which is all that the designed pair has.
radar: {code: design, chips: 64, chip_rate: 150.15015e6, carrier: 79e9, periods: 140, max_range: 31}
design: {max_velocity: 30}
# Interference is a ridge along range. A window that also trains along Doppler sets its threshold
# under the ridge, and false alarms that land on the target would pass for detections.
receiver: {guard_doppler: 0, train_doppler: 0, guard_range: 1, train_range: 14}
noise_power_db: -20
targets:
  - {range: 20, velocity: 30, power_db: 0}
interferers:
  - {range: 200, velocity: -20, power_db: 0}
