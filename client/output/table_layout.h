// Lays rows out as an aligned table that fits a width.
//
// Columns that no row fills are left out. If it is still too wide, so are the spare ones. After
// that, the least filled columns move to a line under their row, so that nothing else is ever cut.

#pragma once

#include <string>
#include <vector>

namespace stdgmrf {

struct OutputColumn {
  std::string name;
  bool numeric = false;  // An empty cell in it is null in JSON.
  bool spare = false;    // Whether a table says enough without it.
};

using OutputRow = std::vector<std::string>;

class TableLayout {
 public:
  TableLayout(std::vector<OutputColumn> columns, int width);

  // The next rows. The header comes first, and again whenever these need other columns.
  std::string Format(const std::vector<OutputRow>& rows);
  // The names of the spare columns that there was no room for.
  std::vector<std::string> LeftOut() const;

 private:
  enum class Place { kEmpty, kShown, kLeftOut, kBelow };

  std::vector<Place> Arrange() const;
  std::string LinesOf(const OutputRow& cells, bool is_header) const;

  std::vector<OutputColumn> columns_;
  int width_;
  // Both are of all the rows so far.
  std::vector<int> widths_;
  std::vector<size_t> filled_;
  std::vector<Place> places_;  // Empty until there is a header.
};

// That of the terminal on standard output, or else 80.
int OutputWidth();

// Breaks a line between words where it can, and indents the lines that follow. Ends with a newline.
std::string Wrapped(const std::string& line, int width, int indent);

}  // namespace stdgmrf
