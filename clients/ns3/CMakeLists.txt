# As a module of ns-3's own build: link or copy this folder to contrib/slotwise. build_lib adds examples/.
file(GLOB scheduler_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} scheduler/*.cc)
file(GLOB scheduler_headers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} scheduler/*.h)

build_lib(
  LIBNAME slotwise
  SOURCE_FILES ${scheduler_sources}
  HEADER_FILES ${scheduler_headers}
  LIBRARIES_TO_LINK ${liblte}
)
