"""The numbers that the paper's text quotes. Only those of Fig. 6 enter a fit."""

FIG5_POINT = {"tau": 0.5, "bandwidth_hz": 1.55e6}
FIG5_LOSS_RATIO = 0.01
FIG5_SCQ_S = 9.1e-3
FIG5_PTQ_S = 11.5e-3
FIG5_NEAR_ZERO_HZ = 1.8e6

FIG6_LEVEL_MSG_S = {8: 160e3, 13: 360e3}  # the proposed scheme, by number of stations
FIG6_STATIONS = 11
FIG6_LEAD_MSG_S = {"ms1-ba1": 29.9e3, "ms2-ba1": 102.6e3}

FIG7_USERS = 160
FIG7_LEVEL_MSG_S = 310e3
FIG7_RATIO = {"ms1-ba2": 1.5, "ms2-ba2": 2.0}
