// What the client and the server agree on about a model's quantities.

#pragma once

namespace stdgmrf {

inline constexpr int kMostQuantities = 16;
inline constexpr char kDefaultQuantityName[] = "value";
inline constexpr char kAllQuantities[] = "all";  // In a query.

}  // namespace stdgmrf
