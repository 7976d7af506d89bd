# Builds build/libslotwise-ns3.so and the video-call scenario against an installed ns-3, such as Debian's libns3-dev.
# For an ns-3 that was built from source, set NS3_DIR to its top folder.
BUILD ?= build
CXXFLAGS ?= -O2

ifdef NS3_DIR
NS3_LIB := $(abspath $(NS3_DIR))/build/lib
NS3_FLAGS := -isystem $(NS3_DIR)/build/include
NS3_PATHS := -Wl,-rpath,$(NS3_LIB)
# A source build puts its version and profile in each name, as in libns3.46-lte-default.so.
NS3_LTE := $(firstword $(wildcard $(NS3_LIB)/libns3*-lte.so $(NS3_LIB)/libns3*-lte-*.so))
$(if $(NS3_LTE),,$(error $(NS3_LIB) has no LTE library; build ns-3 with its lte module first))
ns3 = $(foreach module,$(1),$(NS3_LIB)/$(subst -lte,-$(module),$(notdir $(NS3_LTE))))
else
ns3 = $(addprefix -lns3-,$(1))
endif

# ns-3.41 needs C++20 and 3.46 C++23, but 3.37 fails under both, in this header. So the newest that it takes is used.
takes = $(shell $(CXX) -std=$(1) $(NS3_FLAGS) -include ns3/singleton.h -fsyntax-only -x c++ /dev/null 2>/dev/null && echo $(1))
STANDARD ?= $(or $(call takes,c++23),$(call takes,c++20),c++17)
FLAGS := -std=$(STANDARD) -Wall -Wextra -fPIC -MMD -Ischeduler $(NS3_FLAGS) $(CXXFLAGS)
SCHEDULER := $(patsubst %.cc,$(BUILD)/%.o,$(wildcard scheduler/*.cc))
SCENARIO := $(patsubst %.cc,$(BUILD)/%.o,$(wildcard scenario/*.cc))

# The scheduler is chosen by name, so no symbol pulls its library in: --no-as-needed keeps it.
$(BUILD)/video-calls: $(SCENARIO) $(BUILD)/libslotwise-ns3.so
	$(CXX) -o $@ $(SCENARIO) -L$(BUILD) -Wl,-rpath,'$$ORIGIN' $(NS3_PATHS) -Wl,--no-as-needed -lslotwise-ns3 \
	  $(call ns3,lte core network internet mobility point-to-point) $(LDLIBS)

$(BUILD)/libslotwise-ns3.so: $(SCHEDULER)
	$(CXX) -shared -o $@ $^ $(NS3_PATHS) $(call ns3,lte network core)

# Times one TTI of ns-3's own PF scheduler, for the benchmark.
$(BUILD)/time-pf: $(BUILD)/tools/time-pf.o
	$(CXX) -o $@ $^ $(NS3_PATHS) $(call ns3,lte network core) $(LDLIBS)

$(BUILD)/%.o: %.cc
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -c -o $@ $<

-include $(SCHEDULER:.o=.d) $(SCENARIO:.o=.d)
