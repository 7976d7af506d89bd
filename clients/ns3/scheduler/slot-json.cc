#include "slot-json.h"

#include <charconv>
#include <cmath>

namespace slotwise {

namespace {

template <class Items, class Write> std::string JsonArray(const Items& items, Write write) {
  std::string text = "[";
  for (const auto& item : items) (text += text.size() > 1 ? "," : "") += write(item);
  return text + "]";
}

/** As whole thousandths and an exponent, since a locale can change the decimal point. */
std::string JsonNumber(double value) {
  if (!std::isfinite(value)) return "null";
  return value == std::round(value) ? std::to_string(std::llround(value))
                                    : std::to_string(std::llround(1000 * value)) + "e-3";
}

std::string FlowJson(const FlowReport& flow) {
  const Bearer& bearer = flow.bearer;
  std::string entry = "{\"id\":" + std::to_string(flow.id) + ",\"backlogBits\":" + std::to_string(flow.backlogBits) +
                      ",\"accumulatedKbps\":" + JsonNumber(flow.accumulatedKbps) + flow.extraJson;
  if (bearer.delayBudgetMs == 0) return entry + "}";
  entry += ",\"headOfLineMs\":" + std::to_string(flow.headOfLineMs) +
           ",\"delayBudgetMs\":" + std::to_string(bearer.delayBudgetMs);
  if (bearer.guaranteedBitsPerSecond > 0)
    entry += ",\"guaranteedKbps\":" + JsonNumber(bearer.guaranteedBitsPerSecond / 1e3);
  if (bearer.maxBitsPerSecond > 0) entry += ",\"maxKbps\":" + JsonNumber(bearer.maxBitsPerSecond / 1e3);
  return entry + (flow.followsTarget ? ",\"followsTarget\":true}" : "}");
}

std::string UserJson(const UserReport& user) {
  std::string entry = "{\"id\":" + std::to_string(user.id) + ",\"flows\":" + JsonArray(user.flows, FlowJson);
  if (user.layers > 1) entry += ",\"layers\":" + std::to_string(user.layers);
  if (user.retransmit > 0) entry += ",\"retransmit\":" + std::to_string(user.retransmit);
  if (user.fullPowerColumns > 0) entry += ",\"fullPowerSubcarriers\":" + JsonNumber(user.fullPowerColumns);
  return entry + "}";
}

double NumberAfter(const std::string& text, const std::string& key, double otherwise) {
  const size_t at = text.find(key);
  if (at != std::string::npos) std::from_chars(text.c_str() + at + key.size(), text.c_str() + text.size(), otherwise);
  return otherwise;
}

} // namespace

std::string Between(const std::string& text, const std::string& before, const std::string& after) {
  const size_t start = text.find(before);
  const size_t end = start == std::string::npos ? start : text.find(after, start + before.size());
  return end == std::string::npos ? "" : text.substr(start + before.size(), end - start - before.size());
}

std::string FieldsOf(uint64_t slot, const std::string& gainUnit, const std::vector<UserReport>& users) {
  const auto row = [](const UserReport& user) { return JsonArray(user.gains, JsonNumber); };
  return "\"gains\":" + JsonArray(users, row) + ",\"gainUnit\":\"" + gainUnit + "\",\"slot\":" + std::to_string(slot) +
         ",\"users\":" + JsonArray(users, UserJson);
}

Decision DecisionOf(const std::string& answer) {
  Decision decision;
  const std::string owners = Between(answer, "\"owners\":[", "]");
  for (const char *at = owners.c_str(), *end = at + owners.size(); at < end; ++at)
    at = std::from_chars(at, end, decision.owners.emplace_back()).ptr;
  // Flows' ids are numbers here, so no brace or bracket is inside a string.
  const std::string flows = Between(answer, "\"flows\":[", "]]");
  for (size_t at = flows.find('{'); at != std::string::npos; at = flows.find('{', at + 1)) {
    const std::string flow = flows.substr(at, flows.find('}', at) - at);
    decision.flows.push_back({NumberAfter(flow, "\"bits\":", 0), NumberAfter(flow, "\"targetKbps\":", -1)});
  }
  return decision;
}

} // namespace slotwise
