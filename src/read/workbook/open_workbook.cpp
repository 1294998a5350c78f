#include "read/workbook/open_workbook.hpp"

#include "read/text/rows.hpp"
#include "read/workbook/workbook.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using Names = std::vector<std::string>;
using Tab = Workbook::Tab;

constexpr std::size_t most_listed = 20;  // a screenful

bool has_column(const Names& columns, const std::string& wanted) {
  const std::size_t number = index_in(trim(wanted)).value_or(0);
  return !columns_named(columns, wanted).empty() || (number >= 1 && number <= columns.size());
}

// With --join, other files may hold the rest of the signals.
bool has_wanted_columns(const Names& columns, const LogOptions& options) {
  const auto has = [&](const std::string& wanted) { return has_column(columns, wanted); };
  std::vector<bool> found;
  for (const Names* signals : {&options.state, &options.input, &options.exogenous, &options.logged_setpoint})
    std::ranges::transform(*signals, std::back_inserter(found), has);
  if (options.state.empty()) found.push_back(has("x") || has("x0") || has("x1"));
  if (options.input.empty()) found.push_back(has("u") || has("u0") || has("u1"));
  if (options.join) return std::ranges::count(found, true) > 0;
  if (!options.rollout.empty()) found.push_back(has(options.rollout));
  if (!options.time.empty() && options.time != "none") found.push_back(has(options.time));
  return std::ranges::count(found, false) == 0;
}

std::string listed(Names items, std::string_view separator = ", ") {
  if (const std::size_t count = items.size(); count > most_listed) {
    items.resize(most_listed);
    items.push_back(fmt::format("and {} more", count - most_listed));
  }
  return fmt::format("{}", fmt::join(items, separator));
}

std::string title_of(const Tab& tab) { return "'" + excerpt(tab.title) + "'"; }

const Tab& tab_named(const Workbook& workbook, const std::string& wanted) {
  Names titles;
  for (const Tab& tab : workbook.tabs) {
    if (tab.title == wanted) return tab;
    titles.push_back(title_of(tab));
  }
  for (const Tab& tab : workbook.tabs) {
    if (lower_case(trim(tab.title)) == lower_case(trim(wanted))) return tab;
  }
  refuse("{}: --sheet: there is no sheet '{}'. Choose among: {}.", workbook.name, excerpt(wanted),
         listed(titles));
}

// None where the sheet holds no table. A long table has its signals' names in a column of text.
Names columns_of(const Workbook& workbook, const Tab& tab, const LogOptions& options) {
  Grid start{text_of_tab(workbook, tab, most_layout_lines)};
  try {
    const TextSheet sheet(std::move(start), workbook.name, options);
    for (Index column = 0; !has_wanted_columns(sheet.columns, options) && column < std::ssize(sheet.columns);
         ++column) {
      if (Names words = sheet.look(column) == Look::text ? sheet.words(column) : Names();
          has_wanted_columns(words, options))
        return words;
    }
    return sheet.columns;
  } catch (const InputError&) {
    return {};
  }
}

const Tab& tab_with_columns(const Workbook& workbook, const LogOptions& options) {
  if (workbook.tabs.size() == 1) return workbook.tabs[0];
  const Tab* chosen = nullptr;
  Names fitting;
  Names contents;
  for (const Tab& tab : workbook.tabs) {
    Names columns = columns_of(workbook, tab, options);
    if (has_wanted_columns(columns, options)) {
      chosen = &tab;
      fitting.push_back(title_of(tab));
    }
    const bool has_table = !columns.empty();
    std::erase(columns, "");
    for (std::string& column : columns) column = excerpt(column);
    contents.push_back(title_of(tab) + " has " +
                       (!has_table        ? "no table"
                        : columns.empty() ? "no header"
                                          : listed(columns)));
  }
  if (fitting.size() > 1) {
    refuse("{}: {} sheets have the columns: {}. Choose one with --sheet.", workbook.name, fitting.size(),
           listed(fitting));
  }
  if (chosen == nullptr) {
    refuse("{}: no sheet has the columns. Name those of one sheet with --state and --input: {}.",
           workbook.name, listed(contents, "; "));
  }
  return *chosen;
}

}  // namespace

std::unique_ptr<Sheet> open_workbook(const Archive& archive, const std::string& name,
                                     const LogOptions& options) {
  const Workbook workbook(archive, name);
  const Tab& tab =
      options.sheet.empty() ? tab_with_columns(workbook, options) : tab_named(workbook, options.sheet);
  return std::make_unique<TextSheet>(Grid{text_of_tab(workbook, tab)},
                                     workbook.tabs.size() == 1 ? name : name + ", sheet " + title_of(tab),
                                     options);
}

}  // namespace bayeslqr
