// bench_read LOG THREADS STATES INPUTS: times read_logs, for bench/read_peers.py. Columns are separated
// by commas. Prints the seconds, the peak memory in bytes, the rows and the sum of the states' sizes.
#include <fmt/format.h>

#include <chrono>
#include <fstream>
#include <sstream>

#include "bayeslqr/data.hpp"
#include "support/parallel.hpp"

namespace {

std::vector<std::string> names_in(const std::string& list) {
  std::vector<std::string> names;
  std::istringstream stream(list);
  for (std::string name; std::getline(stream, name, ',');) names.push_back(name);
  return names;
}

// getrusage would count the parent's peak too.
double peak_memory() {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word && word != "VmHWM:";) {
  }
  double kilobytes = 0;
  status >> kilobytes;
  return 1024 * kilobytes;
}

}  // namespace

int main(int count, char** words) try {
  if (count != 5) throw std::invalid_argument("usage: bench_read LOG THREADS STATES INPUTS");
  const auto start = std::chrono::steady_clock::now();
  bayeslqr::Data data;
  bayeslqr::with_threads(std::stoi(words[2]), [&] {
    data = bayeslqr::read_logs({words[1]}, {.state = names_in(words[3]), .input = names_in(words[4])});
  });
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;

  const bayeslqr::Matrix& x = data.rollouts.front().x;
  fmt::print("{} {} {} {}\n", seconds.count(), peak_memory(), x.rows(), x.cwiseAbs().sum());
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
