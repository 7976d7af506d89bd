#pragma once

#include <chrono>
#include <string>

namespace slotwise {

using Deadline = std::chrono::steady_clock::time_point;

struct HttpResponse {
  int status;
  std::string body;
};

/** One kept-alive HTTP/1.1 connection. No call on its socket outlasts the deadline. */
class HttpConnection {
public:
  /** Throws std::invalid_argument unless the URL is http://host[:port][/prefix]. */
  HttpConnection(std::string url, const std::string& apiKey);
  ~HttpConnection();
  HttpConnection(const HttpConnection&) = delete;
  HttpConnection& operator=(const HttpConnection&) = delete;

  /** Both throw std::runtime_error when they fail. The next Send then connects again. */
  void Send(const std::string& method, const std::string& path, const std::string& body, Deadline deadline);
  HttpResponse Receive(Deadline deadline);
  const std::string& Url() const { return m_url; }

private:
  void Connect(Deadline deadline);
  void Close();
  void Await(short events, Deadline deadline);
  void ReadMore(std::string& received, Deadline deadline);
  [[noreturn]] void Fail(const std::string& cause);

  std::string m_url;
  std::string m_host;
  std::string m_port;
  std::string m_prefix;
  std::string m_headers;
  int m_socket = -1;
};

} // namespace slotwise
