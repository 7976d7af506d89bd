#pragma once

#include "http-connection.h"

#include <cstdint>
#include <deque>
#include <vector>

namespace slotwise {

struct UserReport {
  uint64_t id;
  /** Per resource-block group. 0 is "not usable". */
  std::vector<int> cqi;
  uint64_t backlogBits;
  double accumulatedKbps;
};

/** A cell in the service. Every request is complete, so it can be repeated, and sent to any replica. */
class RemoteCell {
public:
  /** `urls` is one URL, or several parted by commas. A unique suffix is added to `idPrefix`. */
  RemoteCell(const std::string& urls, const std::string& apiKey, const std::string& idPrefix, std::string configJson,
             std::chrono::milliseconds timeout);
  ~RemoteCell();

  /** Sends a slot, and does not wait. */
  void Ask(uint64_t slot, const std::vector<UserReport>& users);
  /** Per group, the index in `users` of its owner, or -1. Throws std::runtime_error with what a user needs to know. */
  std::vector<int> Owners();

private:
  void Post();
  std::string Answer();

  std::deque<HttpConnection> m_connections;
  size_t m_current = 0;
  std::string m_path;
  std::string m_configJson;
  std::chrono::milliseconds m_timeout;
  std::string m_body;
  size_t m_userCount = 0;
  size_t m_groupCount = 0;
  /** Why the last Post failed, if it did. */
  std::string m_fault;
  bool m_exists = false;
};

} // namespace slotwise
