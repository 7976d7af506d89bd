#pragma once

#include <cstdint>
#include <string>

/** A temporary file for ns3::TraceFadingLossModel: Rayleigh fading in dB, a row per resource block and a column per ms.
 */
class FadingTrace {
public:
  static constexpr int SAMPLES = 10000;

  FadingTrace(int resourceBlocks, double dopplerHz, uint32_t seed);
  ~FadingTrace();
  FadingTrace(const FadingTrace&) = delete;
  FadingTrace& operator=(const FadingTrace&) = delete;

  const std::string& Path() const { return m_path; }

private:
  std::string m_path;
};
