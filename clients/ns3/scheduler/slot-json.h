#pragma once

#include "bearer.h"

#include <string>
#include <vector>

namespace slotwise {

/** One queue of a UE's. With a delay budget, it is a call. */
struct FlowReport {
  /** Its logical channel. */
  uint8_t id = 0;
  uint64_t backlogBits = 0;
  uint64_t headOfLineMs = 0;
  double accumulatedKbps = 0;
  Bearer bearer = {};
  bool followsTarget = false;
  /** More of its fields, as JSON that starts with a comma. */
  std::string extraJson = {};
};

struct UserReport {
  uint16_t rnti = 0;
  uint64_t id = 0;
  /** Per column, in the cell's unit. NaN is "not usable". */
  std::vector<double> gains = {};
  std::vector<FlowReport> flows = {};
  int layers = 1;
  /** The columns of a block that must be sent again. */
  int retransmit = 0;
  /** In the uplink, under power control. */
  double fullPowerColumns = 0;
};

struct FlowDecision {
  double bits = 0;
  /** Below 0 when the policy gives none. */
  double targetKbps = -1;
};

struct Decision {
  /** Per column, the index of its owner among the users, or -1. */
  std::vector<int> owners;
  /** Of every user in turn. */
  std::vector<FlowDecision> flows;
};

/** A slot request's fields, with no braces around them. */
std::string FieldsOf(uint64_t slot, const std::string& gainUnit, const std::vector<UserReport>& users);
Decision DecisionOf(const std::string& answer);
/** The text between two others, or nothing. */
std::string Between(const std::string& text, const std::string& before, const std::string& after);

} // namespace slotwise
