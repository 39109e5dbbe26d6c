# All else here is in headers alone.
stdgmrf_library(base SOURCES stamp_jitter.cc step_inference.cc)
