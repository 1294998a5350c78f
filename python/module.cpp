// bayeslqr._core: the library's functions over dicts and JSON text. The package around it gives them types.
#include <chrono>
#include <exception>

#include "bayeslqr/bayeslqr.hpp"
#include "convert.hpp"
#include "options/checks.hpp"
#include "platform/native/files.hpp"
#include "platform/native/instruction_set.hpp"

namespace bayeslqr {
namespace {

template <typename T>
T from_python(nb::handle source) {
  return DictReader::read<T>(source);
}

template <typename T>
nb::object to_python(T value) {
  return DictWriter::write(value);
}

nb::str in_python(std::string_view message) { return python_text(spelled_for(FrontEnd::python, message)); }

std::string from_bytes(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

auto without_gil(const auto& work) {
  const nb::gil_scoped_release release;
  return work();
}

/// Calls work(options) without the GIL, and takes it back now and then for Ctrl-C and the user's callback.
auto interruptible(Options options, nb::handle callback, const auto& work) {
  using Clock = std::chrono::steady_clock;
  // Beside a busy Python thread, taking the GIL costs 5 ms.
  constexpr std::chrono::milliseconds interval(100);
  Clock::time_point due = callback.is_none() ? Clock::now() + interval : Clock::time_point::min();
  std::exception_ptr raised;
  options.progress = [&](std::string_view stage, double done) {
    if (raised) return false;
    if (Clock::now() < due) return true;
    const nb::gil_scoped_acquire acquire;
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (!callback.is_none()) callback(python_text(stage), done);
    } catch (const nb::python_error&) {
      raised = std::current_exception();
    }
    due = Clock::now() + interval;
    return !raised;
  };
  try {
    auto result = without_gil([&] { return work(options); });
    if (!raised) return result;
  } catch (const Interrupted&) {
    if (!raised) throw;
  }
  std::rethrow_exception(raised);
}

/// A design's JSON, or a row of gains for each PID loop.
Design tuning_of(nb::handle given, std::string_view flag) {
  return nb::isinstance<nb::str>(given) ? design_from_json(nb::cast<std::string>(given))
                                        : design_of_gains(nb::cast<Matrix>(given), flag);
}

auto with_settings(const nb::dict& settings, const auto& work) {
  auto options = from_python<Options>(settings);
  DictReader{settings}("threads", options.threads);
  for (const auto [key, value] : settings) options.stated.push_back(nb::cast<std::string>(key));
  if (settings.contains("compare"))
    options.compare = std::make_shared<Design>(tuning_of(settings["compare"], "--compare"));
  return interruptible(options, settings.attr("get")("progress"), work);
}

/// Calls `use` with a FittedPlant, or with the Data or the ModelSet that a dict holds.
nb::str with_source(nb::handle source, const auto& use) {
  if (nb::isinstance<FittedPlant>(source)) return python_text(use(nb::cast<const FittedPlant&>(source)));
  return python_text(nb::cast<nb::dict>(source).contains("models") ? use(from_python<ModelSet>(source))
                                                                   : use(from_python<Data>(source)));
}

/// How the package prepares a value of this type.
template <typename T>
const char* kind_of(const T& /*field*/) {
  if constexpr (std::is_same_v<T, Matrix>) return "matrix";
  if constexpr (std::is_same_v<T, Vector>) return "vector";
  if constexpr (std::is_same_v<T, std::vector<std::string>>) return "columns";
  if constexpr (std::is_same_v<T, std::string>) return "column";
  if constexpr (std::is_same_v<T, std::optional<Prior>>) return "prior";
  return "scalar";
}

void list_options(nb::list& rows, const auto& options, const auto& owner) {
  for (const auto& option : options) {
    const char* kind = std::visit([&](auto member) { return kind_of(owner.*member); }, option.member);
    rows.append(nb::make_tuple(option.key, kind, python_text(option.value), static_cast<int>(option.task)));
  }
}

void define_input(nb::module_& module) {
  module.def("options", [] {
    nb::list rows;
    list_options(rows, log_options(), LogOptions());
    list_options(rows, design_options(), Options());
    return rows;
  });
  module.def("labelled", [](const nb::dict& models, const nb::dict& settings) {
    return to_python(labelled(from_python<ModelSet>(models), from_python<LogOptions>(settings)));
  });
  module.def("read_logs", [](const nb::list& paths, const nb::dict& settings) {
    std::vector<std::string> names;
    for (const nb::handle path : paths) names.push_back(from_bytes(nb::cast<nb::bytes>(path)));
    const auto options = from_python<LogOptions>(settings);
    return to_python(without_gil([&] { return read_logs(names, options); }));
  });
  module.def("from_tables", [](const nb::list& list, const nb::dict& settings) {
    const auto tables = from_python<std::vector<TypedTable>>(list);
    const auto options = from_python<LogOptions>(settings);
    return to_python(without_gil([&] { return from_typed_tables(tables, options); }));
  });
  module.def("models_from_json", [](const nb::bytes& text, const std::string& origin) {
    return to_python(models_from_json(from_bytes(text), origin));
  });
  module.def("prior_from_json", [](const nb::bytes& text, const std::string& origin) {
    return to_python(prior_from_json(from_bytes(text), origin));
  });
  module.def("design_from_json", [](const std::string& text) { return to_python(design_from_json(text)); });
  module.def("identification_from_json",
             [](const std::string& text) { return to_python(identification_from_json(text)); });
}

void define_work(nb::module_& module) {
  nb::class_<FittedPlant>(module, "FittedPlant")
      .def("__init__",
           [](FittedPlant* self, const nb::dict& source, const nb::dict& settings) {
             auto data = from_python<Data>(source);
             new (self) FittedPlant(with_settings(
                 settings, [&](const Options& options) { return fit(std::move(data), options); }));
           })
      .def("fields",
           [](const FittedPlant& plant) {
             return to_python(Identification{
                 plant.status(), plant.reason(), plant.model(), {}, plant.warnings(), plant.settings()});
           })
      .def("summary", [](const FittedPlant& plant) { return in_python(summary(plant)); });
  module.def("design", [](nb::handle source, const nb::dict& settings) {
    return with_source(source, [&](const auto& plants) {
      return with_settings(settings,
                           [&](const Options& options) { return to_json(design(plants, options)); });
    });
  });
  module.def("verify", [](nb::handle source, const Matrix& K, const nb::dict& settings) {
    return with_source(source, [&](const auto& plants) {
      return with_settings(settings,
                           [&](const Options& options) { return to_json(verify(plants, K, options)); });
    });
  });
  module.def("verify_design", [](nb::handle source, nb::handle given, const nb::dict& settings) {
    const Design controller = tuning_of(given, "--pid");
    return with_source(source, [&](const auto& plants) {
      return with_settings(
          settings, [&](const Options& options) { return to_json(verify(plants, controller, options)); });
    });
  });
  module.def("identify", [](const nb::dict& source, const nb::dict& settings) {
    const auto data = from_python<Data>(source);
    return to_python(
        with_settings(settings, [&](const Options& options) { return identify(data, options); }));
  });
  module.def(
      "excite",
      [](const FittedPlant* plant, const nb::dict& settings) {
        const auto signal = from_python<ExciteOptions>(settings);
        const Excitation result = with_settings(settings, [&](const Options& options) {
          return plant != nullptr ? excite(*plant, signal, options) : excite(signal, options);
        });
        return nb::make_tuple(to_python(result), to_python(result.signal), python_text(to_csv(result)),
                              in_python(summary(result)));
      },
      nb::arg().none(), nb::arg());
  module.def("report", [](nb::handle source, const std::string& text) {
    Design result = design_from_json(text);
    return with_source(source, [&](const auto& plants) {
      return interruptible(result.settings.options, nb::none(), [&](const Options& options) {
        result.settings.options = options;
        return report(plants, result);
      });
    });
  });
}

void define_output(nb::module_& module) {
  module.def("version", &version);
  module.def("spelled", [](const std::string& message) { return in_python(message); });
  module.def("design_summary",
             [](const std::string& text) { return in_python(summary(design_from_json(text))); });
  module.def("identification_summary",
             [](const nb::dict& source) { return in_python(summary(from_python<Identification>(source))); });
  module.def("identification_to_json",
             [](const nb::dict& source) { return to_json(from_python<Identification>(source)); });
  module.def("models_to_json", [](const nb::dict& source) { return to_json(from_python<ModelSet>(source)); });
  module.def("write_file", [](const nb::bytes& path, const std::string& text) {
    write_file_atomically(from_bytes(path), text);
  });
}

void define_controller(nb::module_& module) {
  nb::class_<Controller>(module, "Controller")
      .def("__init__",
           [](Controller* self, const std::string& text, const nb::dict& settings) {
             const auto options = from_python<ExportOptions>(settings);
             new (self) Controller(design_from_json(text), options.limits, compensation_in(options));
           })
      .def("step", nb::overload_cast<const Vector&>(&Controller::step))
      .def("step", nb::overload_cast<const Vector&, const Vector&>(&Controller::step))
      .def("step",
           nb::overload_cast<const Vector&, const Vector&, const Vector&, const Vector&>(&Controller::step))
      .def("start", &Controller::start)
      .def("start_with", &Controller::start_with)
      .def("set_exogenous", &Controller::set_exogenous)
      .def("reset", &Controller::reset);
  module.def("export", [](const std::string& text, nb::handle language, const nb::dict& settings) {
    return python_text(export_controller(design_from_json(text), from_python<Language>(language),
                                         from_python<ExportOptions>(settings)));
  });
}

void translate_input_error(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    const nb::object type = nb::module_::import_("bayeslqr._errors").attr("InputError");
    PyErr_SetObject(type.ptr(), in_python(error.what()).ptr());
  }
}

}  // namespace
}  // namespace bayeslqr

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): the macro declares the parameter
  // A design's JSON is the command's, to the byte. What a person reads in Python is spelled on the way out.
  bayeslqr::choose_front_end(bayeslqr::FrontEnd::command);
  bayeslqr::cap_instruction_set();
  nanobind::register_exception_translator(bayeslqr::translate_input_error);
  bayeslqr::define_input(module);
  bayeslqr::define_work(module);
  bayeslqr::define_output(module);
  bayeslqr::define_controller(module);
}
