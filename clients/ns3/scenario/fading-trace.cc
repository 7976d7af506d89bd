#include "fading-trace.h"

#include <ns3/abort.h>

#include <complex>
#include <filesystem>
#include <fstream>
#include <random>
#include <unistd.h>
#include <vector>

namespace {

// The Extended Vehicular A profile: 3GPP TS 36.104, annex B.2.
constexpr int TAPS = 9;
constexpr double DELAYS_NS[TAPS] = {0, 30, 150, 310, 370, 710, 1090, 1730, 2510};
constexpr double POWERS_DB[TAPS] = {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9};
constexpr int RAYS_PER_TAP = 24;
constexpr double BLOCK_HZ = 180e3;

} // namespace

FadingTrace::FadingTrace(int resourceBlocks, double dopplerHz, uint32_t seed)
    : m_path(std::filesystem::temp_directory_path() / "slotwise-fading-XXXXXX") {
  std::mt19937 random(seed);
  const auto angle = [&] { return 2 * M_PI * random() / 4294967296.0; };
  double totalPower = 0;
  for (const double db : POWERS_DB) totalPower += std::pow(10, db / 10);

  // Clarke's model: each tap is a sum of rays from random directions.
  std::vector<std::vector<std::complex<double>>> taps(TAPS, std::vector<std::complex<double>>(SAMPLES));
  for (int tap = 0; tap < TAPS; ++tap) {
    const double amplitude = std::sqrt(std::pow(10, POWERS_DB[tap] / 10) / totalPower / RAYS_PER_TAP);
    for (int i = 0; i < RAYS_PER_TAP; ++i) {
      const std::complex<double> turn = std::polar(1.0, 2 * M_PI * dopplerHz * std::cos(angle()) / 1000);
      std::complex<double> ray = std::polar(amplitude, angle());
      for (auto& sample : taps[tap]) sample += ray *= turn;
    }
  }

  close(mkstemp(m_path.data()));
  std::ofstream file(m_path);
  file.precision(4);
  for (int block = 0; block < resourceBlocks; ++block) {
    std::complex<double> phases[TAPS];
    for (int tap = 0; tap < TAPS; ++tap)
      phases[tap] = std::polar(1.0, -2 * M_PI * block * BLOCK_HZ * DELAYS_NS[tap] * 1e-9);
    for (int t = 0; t < SAMPLES; ++t) {
      std::complex<double> gain;
      for (int tap = 0; tap < TAPS; ++tap) gain += taps[tap][t] * phases[tap];
      file << 10 * std::log10(std::norm(gain)) << ' ';
    }
    file << '\n';
  }
  NS_ABORT_MSG_UNLESS(file.flush(), "cannot write the fading trace " << m_path);
}

FadingTrace::~FadingTrace() { unlink(m_path.c_str()); }
