#include "http-connection.h"

#include <algorithm>
#include <cstring>
#include <memory>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <regex>
#include <stdexcept>
#include <sys/socket.h>
#include <thread>
#include <unistd.h>

namespace slotwise {

HttpConnection::HttpConnection(std::string url, const std::string& apiKey) : m_url(std::move(url)) {
  std::smatch parts;
  if (!std::regex_match(m_url, parts,
                        std::regex(R"(http://((?:\[([0-9a-fA-F:]+)\]|([\w.-]+))(?::(\d+))?)(/\S*?)?/?)"))) {
    throw std::invalid_argument("the Url \"" + m_url + "\" must be http://host:port");
  }
  if (std::any_of(apiKey.begin(), apiKey.end(), [](char c) { return c < '!' || c > '~'; })) {
    throw std::invalid_argument("the API key must be printable ASCII with no spaces");
  }
  m_host = parts[2].matched ? parts[2] : parts[3];
  m_port = parts[4].matched ? parts[4].str() : "80";
  m_prefix = parts[5] == "/" ? "" : parts[5].str();
  m_headers = "Host: " + parts[1].str() + "\r\nContent-Type: application/json\r\n";
  if (!apiKey.empty()) m_headers += "Authorization: Bearer " + apiKey + "\r\n";
}

HttpConnection::~HttpConnection() { Close(); }

void HttpConnection::Close() {
  if (m_socket >= 0) close(m_socket);
  m_socket = -1;
}

void HttpConnection::Fail(const std::string& cause) {
  Close();
  throw std::runtime_error(cause);
}

void HttpConnection::Await(short events, Deadline deadline) {
  pollfd waiting{m_socket, events, 0};
  // An answer is due within microseconds, and waking from sleep would take longer than that.
  const Deadline spinEnd = std::min(deadline, std::chrono::steady_clock::now() + std::chrono::microseconds(500));
  while (std::chrono::steady_clock::now() < spinEnd) {
    if (poll(&waiting, 1, 0) > 0) return;
    std::this_thread::yield();
  }
  for (;;) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
    const int ready = poll(&waiting, 1, std::max(0, static_cast<int>(left.count())));
    if (left.count() <= 0 || ready == 0) Fail("timed out");
    if (ready > 0) return;
    if (errno != EINTR) Fail(std::strerror(errno));
  }
}

void HttpConnection::Connect(Deadline deadline) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int fault = getaddrinfo(m_host.c_str(), m_port.c_str(), &hints, &found)) {
    Fail(gai_strerror(fault));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> addresses(found, freeaddrinfo);
  int fault = 0;
  for (const addrinfo* address = found; address; address = address->ai_next) {
    m_socket = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    fault = m_socket < 0 || connect(m_socket, address->ai_addr, address->ai_addrlen) < 0 ? errno : 0;
    if (fault == EINPROGRESS) {
      Await(POLLOUT, deadline);
      socklen_t size = sizeof fault;
      getsockopt(m_socket, SOL_SOCKET, SO_ERROR, &fault, &size);
    }
    if (fault == 0) {
      const int on = 1;
      setsockopt(m_socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
      return;
    }
    Close();
  }
  Fail(std::strerror(fault));
}

void HttpConnection::ReadMore(std::string& received, Deadline deadline) {
  char buffer[16384];
  Await(POLLIN, deadline);
  const ssize_t count = recv(m_socket, buffer, sizeof buffer, 0);
  if (count == 0) Fail("the connection was closed");
  if (count < 0 && errno != EAGAIN && errno != EINTR) Fail(std::strerror(errno));
  if (count > 0) received.append(buffer, count);
}

HttpResponse HttpConnection::Receive(Deadline deadline) {
  std::string received;
  while (received.find("\r\n\r\n") == std::string::npos) ReadMore(received, deadline);
  const size_t bodyStart = received.find("\r\n\r\n") + 4;
  std::string head = received.substr(0, bodyStart);
  std::transform(head.begin(), head.end(), head.begin(), [](unsigned char c) { return std::tolower(c); });
  if (head.size() < 12 || head.rfind("http/1.", 0) != 0) Fail("the answer is not HTTP");
  const std::string lengthField = "\r\ncontent-length:";
  const size_t lengthAt = head.find(lengthField);
  const bool hasLength = lengthAt != std::string::npos;
  const size_t length = hasLength ? std::strtoul(head.c_str() + lengthAt + lengthField.size(), nullptr, 10) : 0;
  while (received.size() - bodyStart < length) ReadMore(received, deadline);
  if (!hasLength || head.find("\r\nconnection: close") != std::string::npos) Close();
  return {std::atoi(head.c_str() + 9), received.substr(bodyStart, length)};
}

void HttpConnection::Send(const std::string& method, const std::string& path, const std::string& body,
                          Deadline deadline) {
  const std::string request = method + " " + m_prefix + path + " HTTP/1.1\r\n" + m_headers +
                              "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
  if (m_socket < 0) Connect(deadline);
  for (size_t sent = 0; sent < request.size();) {
    const ssize_t count = send(m_socket, request.data() + sent, request.size() - sent, MSG_NOSIGNAL);
    if (count >= 0) sent += count;
    else if (errno == EAGAIN || errno == EINTR) Await(POLLOUT, deadline);
    else Fail(std::strerror(errno));
  }
}

} // namespace slotwise
