// Has a thread of long work keep out of the way of short calls, at no cost to its priority.
//
// A lower priority would do that too, but could not be raised again, and would lose the cores to
// other programs. So the thread keeps off one core, and asks for long time slices. From Linux 6.12
// on, a thread with the usual slice takes a core from such a one as soon as it wakes.

#pragma once

namespace stdgmrf {

// For the calling thread. Returns whether it gave way until now. A system that refuses loses
// nothing but some promptness.
bool GiveWay(bool gives_way);

}  // namespace stdgmrf
