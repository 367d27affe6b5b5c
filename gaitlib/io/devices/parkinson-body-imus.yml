# The body IMUs of O'Day et al., J NeuroEng Rehabil 19:20. Head and thigh sensors and the freezing labels are
# not read.
format_version: 1
description: IMUs on feet, ankles, wrists, chest and lower back
recognise: true
time: {column: time, unit: s}
sites:
  left_foot:
    acc: {columns: [imu_foot_l_ax, imu_foot_l_ay, imu_foot_l_az], unit: m/s2}
    gyr: {columns: [imu_foot_l_gx, imu_foot_l_gy, imu_foot_l_gz], unit: rad/s}
  right_foot:
    acc: {columns: [imu_foot_r_ax, imu_foot_r_ay, imu_foot_r_az], unit: m/s2}
    gyr: {columns: [imu_foot_r_gx, imu_foot_r_gy, imu_foot_r_gz], unit: rad/s}
  left_ankle:
    acc: {columns: [imu_ankle_l_ax, imu_ankle_l_ay, imu_ankle_l_az], unit: m/s2}
    gyr: {columns: [imu_ankle_l_gx, imu_ankle_l_gy, imu_ankle_l_gz], unit: rad/s}
  right_ankle:
    acc: {columns: [imu_ankle_r_ax, imu_ankle_r_ay, imu_ankle_r_az], unit: m/s2}
    gyr: {columns: [imu_ankle_r_gx, imu_ankle_r_gy, imu_ankle_r_gz], unit: rad/s}
  left_wrist:
    acc: {columns: [imu_wrist_l_ax, imu_wrist_l_ay, imu_wrist_l_az], unit: m/s2}
    gyr: {columns: [imu_wrist_l_gx, imu_wrist_l_gy, imu_wrist_l_gz], unit: rad/s}
  right_wrist:
    acc: {columns: [imu_wrist_r_ax, imu_wrist_r_ay, imu_wrist_r_az], unit: m/s2}
    gyr: {columns: [imu_wrist_r_gx, imu_wrist_r_gy, imu_wrist_r_gz], unit: rad/s}
  chest:
    acc: {columns: [imu_chest_ax, imu_chest_ay, imu_chest_az], unit: m/s2}
    gyr: {columns: [imu_chest_gx, imu_chest_gy, imu_chest_gz], unit: rad/s}
  lumbar:
    acc: {columns: [imu_lumbar_ax, imu_lumbar_ay, imu_lumbar_az], unit: m/s2}
    gyr: {columns: [imu_lumbar_gx, imu_lumbar_gy, imu_lumbar_gz], unit: rad/s}
