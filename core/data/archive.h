// The stored form of what training fits beside the parameters: arrays of numbers, by name.
//
// A type lists its fields once, with the bounds that its code relies on:
//
//   void Transfer(Archive& archive) {
//     archive.Number("reach", reach, {1, 100'000});
//     archive.Rows("leads", leads, [&](Lead& lead) { archive.Number("steps", lead.steps,
//     kPositive); });
//   }
//
// That one function both saves and loads. Here it fills "reach", "leads.count" and "leads.steps",
// the last with a number for each row. An import may bring any numbers, and the core trusts a fit,
// so loading checks every bound. A list that is absent is empty, so a later release may add one.

#pragma once

#include <cmath>
#include <limits>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace stdgmrf {

using NamedArrays = std::map<std::string, std::vector<double>>;

// Both ends are allowed. NaN never is.
struct Bounds {
  double low;
  double high;
};
inline constexpr double kLargestNumber = std::numeric_limits<double>::max();
inline constexpr Bounds kAnyNumber = {-HUGE_VAL, HUGE_VAL};
inline constexpr Bounds kFinite = {-kLargestNumber, kLargestNumber};
inline constexpr Bounds kNonNegative = {0, kLargestNumber};
inline constexpr Bounds kPositive = {std::numeric_limits<double>::min(), kLargestNumber};
inline constexpr Bounds kShare = {0, 1};

class Archive {
 public:
  // It takes a copy, since Transfer is not const.
  template <class Fit>
  static NamedArrays Save(Fit fit) {
    Archive archive(nullptr, 0);
    fit.Transfer(archive);
    return std::move(archive.saved_);
  }
  // False if the arrays are damaged, hold anything else, or do not suit this many nodes.
  template <class Fit>
  static bool Load(const NamedArrays& arrays, int nodes, Fit& fit) {
    Archive archive(&arrays, nodes);
    fit.Transfer(archive);
    return archive.IsSoundAndSpent();
  }

  bool loading() const { return loaded_ != nullptr; }
  // These two are for the checks of a load.
  int nodes() const { return nodes_; }
  void Require(bool condition) { sound_ = sound_ && (condition || !loading()); }
  // Whether a load has any array of this group.
  bool HasGroup(std::string_view name) const;

  template <class T>
  void Number(std::string_view name, T& value, Bounds bounds = kFinite) {
    Values(name, std::span(&value, 1), bounds);
  }
  template <class T>
  void Numbers(std::string_view name, std::vector<T>& values, Bounds bounds = kFinite) {
    values.resize(Count(name, values.size()));
    Values(name, std::span(values), bounds);
  }
  void Text(std::string_view name, std::string& text);

  // `transfer` lists fields, whose names then start with this one.
  template <class Transfer>
  void Group(std::string_view name, const Transfer& transfer) {
    const size_t outer = prefix_.size();
    prefix_.append(name).push_back('.');
    transfer();
    prefix_.resize(outer);
  }
  template <class Row, class Transfer>
  void Rows(std::string_view name, std::vector<Row>& rows, const Transfer& transfer) {
    rows.resize(Count(name, rows.size()));
    Group(name, [&] {
      for (size_t row = 0; row < rows.size() && sound_; ++row) transfer(rows[row]);
    });
  }

 private:
  Archive(const NamedArrays* loaded, int nodes);

  template <class T>
  void Values(std::string_view name, std::span<T> values, Bounds bounds) {
    if (!loading()) {
      std::vector<double>& array = saved_[Path(name)];
      for (const T value : values) array.push_back(static_cast<double>(value));
      return;
    }
    const std::span<const double> given = Take(name, values.size(), bounds);
    for (size_t i = 0; i < given.size() && sound_; ++i) {
      if constexpr (std::is_enum_v<T>) {
        values[i] = static_cast<T>(static_cast<int>(given[i]));
      } else {
        // A number that the type cannot hold is damage too.
        Require(std::is_same_v<T, double> ||
                (given[i] >= static_cast<double>(std::numeric_limits<T>::lowest()) &&
                 given[i] <= static_cast<double>(std::numeric_limits<T>::max())));
        if (sound_) values[i] = static_cast<T>(given[i]);
      }
    }
  }

  std::string Path(std::string_view name) const { return prefix_ + std::string(name); }
  size_t Count(std::string_view name, size_t count);
  // The array's next numbers. None if it has too few, or one is out of bounds.
  std::span<const double> Take(std::string_view name, size_t count, Bounds bounds);
  bool IsSoundAndSpent() const;

  const NamedArrays* loaded_;
  int nodes_;
  NamedArrays saved_;
  std::string prefix_;
  std::map<std::string, size_t> taken_;
  size_t numbers_left_ = 0;
  bool sound_ = true;
};

}  // namespace stdgmrf
