# As a module of ns-3's own build: link or copy this folder to contrib/slotwise.
file(GLOB scheduler_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} scheduler/*.cc)
file(GLOB scheduler_headers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} scheduler/*.h)
file(GLOB scenario_sources CONFIGURE_DEPENDS scenario/*.cc)

build_lib(
  LIBNAME slotwise
  SOURCE_FILES ${scheduler_sources}
  HEADER_FILES ${scheduler_headers}
  LIBRARIES_TO_LINK ${liblte}
)

if(${ENABLE_EXAMPLES})
  build_lib_example(
    NAME video-calls
    SOURCE_FILES ${scenario_sources}
    LIBRARIES_TO_LINK ${libslotwise} ${liblte} ${libinternet} ${libmobility} ${libpoint-to-point}
  )
endif()
