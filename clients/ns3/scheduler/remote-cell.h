#pragma once

#include "bearer.h"
#include "http-connection.h"

#include <cstdint>
#include <deque>
#include <vector>

namespace slotwise {

struct UserReport {
  uint16_t rnti = 0;
  uint64_t id = 0;
  /** Per column, in the cell's unit. NaN is "not usable". */
  std::vector<double> gains;
  uint64_t backlogBits = 0;
  uint64_t headOfLineMs = 0;
  double accumulatedKbps = 0;
  /** With a delay budget, the user is on a call. */
  Bearer bearer;
  bool followsTarget = false;
};

/** A UE's row but for its gains, from its queue in either direction. */
template <class Queue>
UserReport ReportOf(uint16_t rnti, uint64_t id, const Queue& queue, uint64_t slot, uint32_t windowSlots) {
  UserReport report{};
  report.rnti = rnti;
  report.id = id;
  report.backlogBits = 8ull * queue.DataBytes();
  report.headOfLineMs = queue.AgeSlots(slot);
  report.accumulatedKbps = 8.0 * queue.windowBytes / windowSlots;
  return report;
}

struct Decision {
  /** Per column, the index of its owner among the users, or -1. */
  std::vector<int> owners;
  /** Per user, or empty when the policy gives none. */
  std::vector<double> targetsKbps;
};

/** A cell in the service. Every request is complete, so it can be repeated, and sent to any replica. */
class RemoteCell {
public:
  /** `urls` is one URL, or several parted by commas. A unique suffix is added to `idPrefix`. */
  RemoteCell(const std::string& urls, const std::string& apiKey, const std::string& idPrefix, std::string configJson,
             std::string gainUnit, std::chrono::milliseconds timeout);
  ~RemoteCell();

  /** Sends a slot, and does not wait. */
  void Ask(uint64_t slot, const std::vector<UserReport>& users);
  /** Waits for the answer. Throws std::runtime_error with what a user needs to know. */
  Decision Decide();

private:
  void Post();
  std::string Answer();

  std::deque<HttpConnection> m_connections;
  size_t m_current = 0;
  std::string m_path;
  std::string m_configJson;
  std::string m_gainUnit;
  std::chrono::milliseconds m_timeout;
  std::string m_body;
  size_t m_userCount = 0;
  size_t m_groupCount = 0;
  /** Why the last Post failed, if it did. */
  std::string m_fault;
  bool m_exists = false;
};

} // namespace slotwise
