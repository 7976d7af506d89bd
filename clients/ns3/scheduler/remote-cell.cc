#include "remote-cell.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <random>
#include <regex>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace slotwise {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

namespace {

template <class Items, class Write> std::string JsonArray(const Items& items, Write write) {
  std::string text = "[";
  for (const auto& item : items) (text += text.size() > 1 ? "," : "") += write(item);
  return text + "]";
}

std::string DetailOf(const HttpResponse& response) {
  const std::string text = response.body.substr(0, 1000);
  std::smatch detail;
  const bool found = std::regex_search(text, detail, std::regex(R"re("detail":"((?:[^"\\]|\\.)*)")re"));
  const std::string status = "status " + std::to_string(response.status);
  return found ? status + ", " + std::regex_replace(detail[1].str(), std::regex(R"(\\(.))"), "$1") : status;
}

std::vector<double> NumbersOf(const std::string& answer, const std::string& field) {
  const std::string key = "\"" + field + "\":[";
  const size_t start = answer.find(key);
  std::vector<double> numbers;
  if (start == std::string::npos) return numbers;
  for (const char* at = answer.c_str() + start + key.size();; ++at) {
    at = std::from_chars(at, answer.c_str() + answer.size(), numbers.emplace_back()).ptr;
    if (*at != ',') return numbers;
  }
}

/** As whole thousandths and an exponent, since a locale can change the decimal point. */
std::string JsonNumber(double value) {
  if (!std::isfinite(value)) return "null";
  return value == std::round(value) ? std::to_string(std::llround(value))
                                    : std::to_string(std::llround(1000 * value)) + "e-3";
}

std::string EntryOf(const UserReport& user) {
  const Bearer& bearer = user.bearer;
  std::string entry = "{\"id\":" + std::to_string(user.id) + ",\"backlogBits\":" + std::to_string(user.backlogBits);
  if (bearer.delayBudgetMs == 0) return entry + "}";
  entry += ",\"headOfLineMs\":" + std::to_string(user.headOfLineMs) +
           ",\"delayBudgetMs\":" + std::to_string(bearer.delayBudgetMs);
  if (bearer.guaranteedBitsPerSecond > 0)
    entry += ",\"guaranteedKbps\":" + JsonNumber(bearer.guaranteedBitsPerSecond / 1e3);
  if (bearer.maxBitsPerSecond > 0) entry += ",\"maxKbps\":" + JsonNumber(bearer.maxBitsPerSecond / 1e3);
  return entry + (user.followsTarget ? ",\"followsTarget\":true}" : "}");
}

} // namespace

RemoteCell::RemoteCell(const std::string& urls, const std::string& apiKey, const std::string& idPrefix,
                       std::string configJson, std::string gainUnit, std::chrono::milliseconds timeout)
    : m_configJson(std::move(configJson)), m_gainUnit(std::move(gainUnit)), m_timeout(timeout) {
  if (!std::regex_match(idPrefix, std::regex(R"([\w.-]{1,100})"))) {
    throw std::invalid_argument("CellPrefix must be 1 to 100 letters, digits, '.', '_' or '-'");
  }
  std::istringstream list(urls + ",");
  for (std::string url; std::getline(list >> std::ws, url, ',');) m_connections.emplace_back(url, apiKey);
  // Not from ns-3's generator: runs with one seed must not share a cell.
  std::random_device random;
  std::ostringstream path;
  path << "/v1/cells/" << idPrefix << '-' << std::hex << random() << random();
  m_path = path.str();
}

RemoteCell::~RemoteCell() {
  try {
    if (!m_exists) return;
    HttpConnection& connection = m_connections[m_current];
    if (!m_body.empty() && m_fault.empty()) connection.Receive(Clock::now() + 500ms);
    connection.Send("DELETE", m_path, "", Clock::now() + 500ms);
    connection.Receive(Clock::now() + 500ms);
  } catch (const std::runtime_error&) {
    // The cell expires by itself.
  }
}

void RemoteCell::Post() {
  try {
    m_connections[m_current].Send("POST", m_path + "/slots", m_body, Clock::now() + m_timeout / m_connections.size());
    m_fault.clear();
  } catch (const std::runtime_error& error) {
    m_fault = error.what();
  }
}

std::string RemoteCell::Answer() {
  const Deadline deadline = Clock::now() + m_timeout;
  for (size_t tries = 1;; ++tries) {
    HttpConnection& connection = m_connections[m_current];
    HttpResponse response{};
    try {
      // A replica that hangs must leave time for the others.
      if (m_fault.empty()) response = connection.Receive(Clock::now() + m_timeout / m_connections.size());
      if (response.status == 200) return response.body;
      if (m_fault.empty()) m_fault = DetailOf(response);
    } catch (const std::runtime_error& error) {
      m_fault = error.what();
    }
    if (response.status != 0 && (response.status < 502 || response.status > 504)) {
      throw std::runtime_error(connection.Url() + " refused the slot: " + m_fault);
    }
    if (tries >= m_connections.size()) std::this_thread::sleep_for(20ms);
    if (Clock::now() >= deadline) {
      throw std::runtime_error("no answer from " + connection.Url() + " within " + std::to_string(m_timeout.count()) +
                               " ms (" + m_fault +
                               "). Start it with `slotwise serve`, or set the Url or Timeout attribute");
    }
    m_current = (m_current + 1) % m_connections.size();
    Post();
  }
}

void RemoteCell::Ask(uint64_t slot, const std::vector<UserReport>& users) {
  const auto row = [](const UserReport& user) { return JsonArray(user.gains, JsonNumber); };
  const auto rate = [](const UserReport& user) { return JsonNumber(user.accumulatedKbps); };
  m_body = "{\"gains\":" + JsonArray(users, row) + ",\"gainUnit\":\"" + m_gainUnit +
           "\",\"slot\":" + std::to_string(slot) + ",\"users\":" + JsonArray(users, EntryOf) +
           ",\"accumulatedRatesKbps\":" + JsonArray(users, rate) + ",\"config\":" + m_configJson + "}";
  m_userCount = users.size();
  m_groupCount = users[0].gains.size();
  Post();
}

Decision RemoteCell::Decide() {
  const std::string answer = Answer();
  const std::vector<double> rows = NumbersOf(answer, "owners");
  const std::vector<int> owners(rows.begin(), rows.end());
  m_body.clear();
  const auto isUnknown = [&](int owner) { return owner < -1 || owner >= static_cast<int>(m_userCount); };
  if (owners.size() != m_groupCount || std::any_of(owners.begin(), owners.end(), isUnknown)) {
    throw std::runtime_error(m_connections[m_current].Url() +
                             " did not answer as Slotwise does; check the Url attribute");
  }
  m_exists = true;
  return {owners, NumbersOf(answer, "targetRatesKbps")};
}

} // namespace slotwise
