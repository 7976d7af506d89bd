file(GLOB scenario_sources CONFIGURE_DEPENDS ../scenario/*.cc)

build_lib_example(
  NAME video-calls
  SOURCE_FILES ${scenario_sources}
  LIBRARIES_TO_LINK ${libslotwise} ${liblte} ${libinternet} ${libmobility} ${libpoint-to-point}
)
