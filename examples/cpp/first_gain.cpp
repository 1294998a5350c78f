// Prints the gain for a log with columns x1, x2, … and u1, u2, …
#include <bayeslqr/bayeslqr.hpp>
#include <iostream>

int main(int argc, char** argv) try {
  const bayeslqr::Data data = bayeslqr::read_logs({argv + 1, argv + argc});
  bayeslqr::Options options;
  options.R = bayeslqr::Matrix{{10.0}};
  const bayeslqr::Design result = bayeslqr::design(data, options);
  std::cout << to_string(result.status) << '\n' << result.K << '\n';
  return result.status == bayeslqr::Status::ok ? 0 : 3;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
