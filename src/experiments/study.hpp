// The experiments of Umenberger and Schön (2018), on simulated plants.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/options.hpp"

namespace bayeslqr::study {

enum class Kind : std::uint8_t { table1, rollouts, samples, pendulum };

/// What is fixed about a study.
struct Protocol {
  std::string name;
  std::string title;
  std::string varied;        ///< What a size counts: "states", "rollouts" or "samples".
  std::vector<Index> sizes;  ///< The default ones.
  Index largest_size = 0;
  std::vector<std::string> methods;
  std::string cost;  ///< What Trial::cost is.
  bool counts_unstable = false;
};

const Protocol& protocol(Kind kind);

enum class Outcome : std::uint8_t { converged, unconverged, no_gain };

/// One method on one simulated data set.
struct Trial {
  Index size = 0;
  Index number = 0;        ///< From 1.
  std::size_t method = 0;  ///< In Protocol::methods.
  Outcome outcome = Outcome::no_gain;
  int iterations = 0;
  double cost = 0;                 ///< On the true plant; ∞ without a gain that stabilises it.
  std::optional<double> unstable;  ///< Per cent of 5,000 fresh models from the confidence region.
};

/// Fills in the results of trials that have one size and number, and so share their data.
void run_trials(Kind kind, std::uint64_t seed, std::vector<Trial>& trials);

struct Plan {
  Kind kind = Kind::table1;
  Index trials = 50;
  std::vector<Index> sizes;  ///< Default: the protocol's.
  std::string folder;
  std::uint64_t seed = 0;
  int threads = 0;
  decltype(Options::progress) progress;
};

struct Quartiles {
  double lower = 0;
  double median = 0;
  double upper = 0;
};

/// One method at one size, over the trials. The shares are in per cent of them.
struct Summary {
  Index size = 0;
  std::size_t method = 0;
  double no_gain = 0;
  double unconverged = 0;
  double failed = 0;  ///< No gain, or one that does not stabilise the true plant.
  Quartiles cost;
  std::optional<Quartiles> unstable;  ///< Over the trials with a gain.
};

struct Result {
  std::vector<Summary> summaries;  ///< By size, then by method.
  std::string csv_path;
  std::string svg_path;
};

/// Runs the trials that the folder's CSV file lacks, and saves it after each. Throws InputError.
Result run(const Plan& plan);

/// The plots, as an SVG file.
std::string figure(const Plan& plan, const std::vector<Summary>& summaries);

/// Tables for a person.
std::string tables(const Plan& plan, const std::vector<Summary>& summaries);

}  // namespace bayeslqr::study
