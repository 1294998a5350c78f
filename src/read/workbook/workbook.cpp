#include "read/workbook/workbook.hpp"

#include <charconv>
#include <filesystem>
#include <map>

#include "read/damaged.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

bool is_true(std::string_view flag) { return flag == "1" || flag == "true"; }

// The formats that need no definition. Those from 27 on are East Asian and Thai.
bool is_built_in_date(std::size_t id) {
  return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) ||
         (id >= 50 && id <= 58) || (id >= 71 && id <= 81);
}

// Whether a format such as "[h]:mm:ss.0" shows a part of a date or a time. Letters in quotes, after an
// escape, or in brackets that hold a colour or a currency, are only shown.
bool is_date_format(std::string_view written) {
  const std::string code = lower_case(written);
  for (std::size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '"' || code[i] == '[') {
      const std::size_t close = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
      if (code[i] == '[' && is_one_of(code.substr(i + 1, close - i - 1), "h hh m mm s ss")) return true;
      i = close;
    } else if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
      ++i;
    } else if (std::string_view("ymdhs").find(code[i]) != std::string_view::npos) {
      return true;
    } else if (code[i] == '0' || code[i] == '#') {
      return false;  // a letter after a number's digits is a unit that lacks its quotes
    }
  }
  return false;
}

}  // namespace

void require_workbook_room(double bytes, const std::string& name) {
  constexpr double most = 1e9;  // a full sheet of a million rows and some 20 columns
  if (bytes <= most) return;
  refuse("{}: it unpacks to {:.1f} GB or more, and the limit is {:g} GB. Save the sheet as CSV.", name,
         bytes / 1e9, most / 1e9);
}

std::optional<std::size_t> index_in(std::string_view text) {
  std::size_t index = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), index);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(index) : std::nullopt;
}

// A character that XML cannot hold is written as _x000D_.
void RichText::close(std::string_view element, std::string_view text) {
  if (element == "rPh") phonetic_ = false;
  if (element != "t" || phonetic_) return;
  constexpr std::size_t escape_size = 7;
  for (std::size_t at = 0; (at = text.find("_x")) != std::string_view::npos;) {
    const bool fits = at + escape_size <= text.size() && text[at + escape_size - 1] == '_';
    const std::string character = fits ? character_in_hex(text.substr(at + 2, 4)) : "";
    text_.append(text.substr(0, at)).append(character.empty() ? "_" : character);
    text.remove_prefix(at + (character.empty() ? 1 : escape_size));
  }
  text_ += text;
}

Workbook::Workbook(Archive archive, std::string file_name)
    : name(std::move(file_name)), archive_(std::move(archive)) {
  // No part can unpack to more than it claims, so this bounds the real bytes too.
  double unpacked = 0;
  for (const Archive::Member& member : archive_.members()) unpacked += static_cast<double>(member.size);
  require_workbook_room(unpacked, name);

  const std::vector<Link> roots = links_of("");
  const auto main = std::ranges::find(roots, "officeDocument", &Link::type);
  if (main == roots.end()) refuse_damaged(name, "it names no main part");
  const std::vector<Link> links = links_of(main->part);
  read_part(main->part, {.open = [&](std::string_view element, const XmlAttributes& attributes) {
              if (element == "workbookPr" && is_true(attributes["date1904"])) from_1904 = true;
              if (element == "calcPr") recalculates = is_true(attributes["fullCalcOnLoad"]);
              if (element != "sheet") return;
              const auto link = std::ranges::find(links, attributes["id"], &Link::id);
              if (link != links.end() && link->type == "worksheet")
                tabs.push_back({std::string(attributes["name"]), link->part});
            }});
  if (tabs.empty())
    refuse("{}: it is an Office document with no sheet of cells. Save the log as .xlsx or CSV.", name);
  if (const auto link = std::ranges::find(links, "sharedStrings", &Link::type); link != links.end())
    read_strings(link->part);
  if (const auto link = std::ranges::find(links, "styles", &Link::type); link != links.end())
    read_styles(link->part);
}

void Workbook::read_part(const std::string& part, const XmlEvents& events) const {
  const Archive::Member* member = archive_.find(part);
  if (member == nullptr) refuse_damaged(name, excerpt(part) + " is missing");
  read_xml(archive_.open(*member), name, events);
}

// Those of a/b.xml are listed in a/_rels/b.xml.rels.
std::vector<Workbook::Link> Workbook::links_of(const std::string& part) const {
  const std::filesystem::path folder = std::filesystem::path(part).parent_path();
  std::vector<Link> links;
  read_part(
      folder / "_rels" / (part.substr(part.rfind('/') + 1) + ".rels"),
      {.open = [&](std::string_view element, const XmlAttributes& attributes) {
        if (element != "Relationship") return;
        const std::string_view type = attributes["Type"];
        links.push_back(
            {std::string(attributes["Id"]), std::string(type.substr(type.rfind('/') + 1)),
             (folder / replace_all(attributes["Target"], "\\", "/")).lexically_normal().relative_path()});
      }});
  return links;
}

void Workbook::read_strings(const std::string& part) {
  if (const Archive::Member* member = archive_.find(part))
    require_memory(2.0 * static_cast<double>(member->size), "Reading " + name, "Save the sheet as CSV.");
  RichText string;
  read_part(part, {.open = [&](std::string_view element, const XmlAttributes&) { string.open(element); },
                   .close =
                       [&](std::string_view element, std::string_view text) {
                         string.close(element, text);
                         if (element != "si") return;
                         strings_ += string.take();
                         string_starts_.push_back(strings_.size());
                       }});
}

void Workbook::read_styles(const std::string& part) {
  std::map<std::size_t, bool> defined;  // whether each number format is a date's
  std::string list;                     // the same elements also appear in other lists
  read_part(part, {.open =
                       [&](std::string_view element, const XmlAttributes& attributes) {
                         if (element == "numFmts" || element == "cellXfs") list = element;
                         const std::size_t id = index_in(attributes["numFmtId"]).value_or(0);
                         if (list == "numFmts" && element == "numFmt")
                           defined[id] = is_date_format(attributes["formatCode"]);
                         if (list == "cellXfs" && element == "xf")
                           date_styles_.push_back(defined.contains(id) ? defined[id] : is_built_in_date(id));
                       },
                   .close =
                       [&](std::string_view element, std::string_view) {
                         if (element == list) list.clear();
                       }});
}

std::string_view Workbook::shared_string(std::string_view index) const {
  const std::optional<std::size_t> i = index_in(index);
  if (!i || *i >= string_starts_.size() - 1) refuse_damaged(name, "a cell's text is missing");
  return std::string_view(strings_).substr(string_starts_[*i], string_starts_[*i + 1] - string_starts_[*i]);
}

bool Workbook::is_date_style(std::string_view index) const {
  const std::size_t i = index_in(index).value_or(0);
  return i < date_styles_.size() && date_styles_[i];
}

}  // namespace bayeslqr
