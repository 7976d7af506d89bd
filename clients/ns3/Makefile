# Builds build/libslotwise-ns3.so and the video-call scenario against Debian's libns3-dev.
BUILD ?= build
CXXFLAGS ?= -O2
FLAGS := -std=c++17 -Wall -Wextra -fPIC -MMD -Ischeduler $(CXXFLAGS)
NS3 := $(addprefix -lns3-,lte core network internet mobility point-to-point applications)

SCHEDULER := $(patsubst %.cc,$(BUILD)/%.o,$(wildcard scheduler/*.cc))
SCENARIO := $(patsubst %.cc,$(BUILD)/%.o,$(wildcard scenario/*.cc))

# The scheduler is chosen by name, so no symbol pulls its library in: --no-as-needed keeps it.
$(BUILD)/video-calls: $(SCENARIO) $(BUILD)/libslotwise-ns3.so
	$(CXX) -o $@ $(SCENARIO) -L$(BUILD) -Wl,-rpath,'$$ORIGIN' -Wl,--no-as-needed -lslotwise-ns3 $(NS3)

$(BUILD)/libslotwise-ns3.so: $(SCHEDULER)
	$(CXX) -shared -o $@ $^ -lns3-lte -lns3-core

$(BUILD)/%.o: %.cc
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -c -o $@ $<

-include $(SCHEDULER:.o=.d) $(SCENARIO:.o=.d)
