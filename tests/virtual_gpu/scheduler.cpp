// Runs a launch's threads, one at a time. Built without instrumentation: it only tells ThreadSanitizer which
// logical thread runs and which barriers order them. Votes and shuffles order no memory, as on a GPU.
#include <algorithm>
#include <cstdlib>
#include <map>
#include <numeric>
#include <random>
#include <unordered_map>
#include <vector>

#include "address_map.hpp"
#include "device.hpp"

extern "C" {
// Null unless ThreadSanitizer is loaded.
__attribute__((weak)) void* __tsan_get_current_fiber();
__attribute__((weak)) void* __tsan_create_fiber(unsigned flags);
__attribute__((weak)) void __tsan_switch_to_fiber(void* fiber, unsigned flags);
__attribute__((weak)) void __tsan_acquire(void* address);
__attribute__((weak)) void __tsan_release(void* address);

struct Counters {
  Word instructions, global_bytes;
  Word longest_path;                 // instructions, in any block: a thread that waits for others inherits their count
  Word block_paths;                  // the sum of the blocks' longest paths
  Word watched_from, watched_to;     // loads in this range of addresses are checked for coalescing
  Word useful_bytes, fetched_bytes;  // what a warp's load asked for, and the 32-byte sectors that hold it
} counters;
}

namespace {

constexpr unsigned kMostThreads = 1024, kWarp = 32, kSector = 32, kWithoutOrdering = 1;
const char* first_fault;
const Thread* running;
AddressMap addresses;
std::unordered_map<Word, Word> loads_made;                      // by site and thread
std::unordered_map<Word, std::map<Word, uint32_t>> warp_loads;  // by turn, site and warp: each sector's bytes

void acquire(void* address) {
  if (__tsan_acquire) __tsan_acquire(address);
}

void release(void* address) {
  if (__tsan_release) __tsan_release(address);
}

// Unlike memset, which ThreadSanitizer would see as a write by the host.
void poison(Word address, Word bytes) {
  for (Word i = 0; i < bytes; i++) reinterpret_cast<volatile uint8_t*>(address)[i] = 0xA5;
}

void tally_warp_loads() {
  for (const auto& [_, sectors] : warp_loads) {
    for (const auto& sector : sectors) counters.useful_bytes += __builtin_popcount(sector.second);
    counters.fetched_bytes += kSector * sectors.size();
  }
  warp_loads.clear();
  loads_made.clear();
}

// Blocks take turns on two of these, which nothing orders, so that races between blocks show too.
class Multiprocessor {
 public:
  void begin(const Launch& launch) {
    launch_ = &launch;
    shared_ = Word(std::malloc(launch.shared_bytes));
    for (unsigned i = 0; i < launch.threads; i++) {
      threads_[i].local = launch.local_bytes ? Word(std::malloc(launch.local_bytes)) : 0;
      if (__tsan_create_fiber && !fibers_[i]) fibers_[i] = __tsan_create_fiber(0);
    }
    for (char& barrier : barriers_) release(&barrier);
  }

  void end() {
    for (char& barrier : barriers_) acquire(&barrier);
    std::free(reinterpret_cast<void*>(shared_));
    for (unsigned i = 0; i < launch_->threads; i++) std::free(reinterpret_cast<void*>(threads_[i].local));
  }

  void run_block(unsigned block, std::mt19937_64* random) {
    std::vector<unsigned> order(launch_->threads);
    std::iota(order.begin(), order.end(), 0);
    poison(shared_, launch_->shared_bytes);
    for (unsigned i : order) {
      Thread& thread = threads_[i];
      thread.index = i, thread.block = block, thread.shared = shared_, thread.request = {-1, Wait::nothing};
      poison(thread.local, launch_->local_bytes);
      waited_at_[i] = &barriers_[turn_], paths_[i] = 0;
    }
    turn_ ^= 1;
    do {
      if (random) std::shuffle(order.begin(), order.end(), *random);
      for (unsigned i : order)
        if (threads_[i].request.wait == Wait::nothing) step(i);
    } while (!first_fault && (answer_warps() || pass_barrier()));
    counters.longest_path = std::max(counters.longest_path, longest_path());
    counters.block_paths += longest_path();
    tally_warp_loads();
  }

 private:
  Word longest_path() const { return *std::max_element(paths_, paths_ + launch_->threads); }

  void step(unsigned i) {
    void* host = fibers_[i] ? __tsan_get_current_fiber() : nullptr;
    if (host) __tsan_switch_to_fiber(fibers_[i], kWithoutOrdering);
    if (waited_at_[i]) acquire(waited_at_[i]);
    running = &threads_[i];
    Word executed = launch_->run_thread(*launch_, threads_[i]);
    counters.instructions += executed, paths_[i] += executed;
    Wait wait = threads_[i].request.wait;
    waited_at_[i] = wait == Wait::barrier || wait == Wait::exited ? &barriers_[turn_]
                    : wait == Wait::warp_barrier                  ? &warp_barriers_[i / kWarp]
                                                                  : nullptr;
    if (waited_at_[i]) release(waited_at_[i]);
    if (host) __tsan_switch_to_fiber(host, kWithoutOrdering);
  }

  // Answers a vote or a shuffle once every lane in its mask has come to it.
  bool answer_warp(unsigned i) {
    const Request own = threads_[i].request;
    Thread* warp = &threads_[i / kWarp * kWarp];
    if (!(own.mask >> i % kWarp & 1)) fault("a lane is not in its own mask");
    Word ballot = 0, path = 0, *paths = &paths_[i / kWarp * kWarp];
    for (unsigned lane = 0; lane < kWarp; lane++) {
      if (!(own.mask >> lane & 1)) continue;
      const Request& other = warp[lane].request;
      if (i / kWarp * kWarp + lane >= launch_->threads || other.wait != own.wait || other.mask != own.mask)
        return false;
      ballot |= (other.value & 1) << lane;
      path = std::max(path, paths[lane]);
    }
    for (unsigned lane = 0; lane < kWarp; lane++) {
      if (!(own.mask >> lane & 1)) continue;
      unsigned source = warp[lane].request.source < 0 ? lane : warp[lane].request.source;
      if (own.wait == Wait::shuffle && !(own.mask >> source & 1)) fault("a shuffle reads a lane outside its mask");
      warp[lane].answer = own.wait == Wait::shuffle ? warp[source].request.value : ballot;
      warp[lane].request.wait = Wait::nothing, paths[lane] = path;
    }
    return true;
  }

  bool answer_warps() {
    bool answered = false;
    for (unsigned i = 0; i < launch_->threads; i++) {
      Wait wait = threads_[i].request.wait;
      if (wait == Wait::vote || wait == Wait::shuffle || wait == Wait::warp_barrier) answered |= answer_warp(i);
    }
    return answered;
  }

  // Returns false when the block is over, or stuck.
  bool pass_barrier() {
    const Request first = threads_[0].request;
    Word votes = 0;
    for (unsigned i = 0; i < launch_->threads; i++) {
      const Request& request = threads_[i].request;
      if (request.wait != first.wait || request.site != first.site)
        fault("the threads of a block diverge at a barrier");
      votes += request.value & 1;
    }
    if (first.wait != Wait::barrier && first.wait != Wait::exited) fault("a warp waits for lanes that never come");
    if (first_fault || first.wait == Wait::exited) return false;
    for (unsigned i = 0; i < launch_->threads; i++)
      threads_[i].answer = votes, threads_[i].request.wait = Wait::nothing;
    std::fill_n(paths_, launch_->threads, longest_path());
    turn_ ^= 1;
    return true;
  }

  const Launch* launch_;
  Word shared_, paths_[kMostThreads];
  Thread threads_[kMostThreads];
  void *fibers_[kMostThreads], *waited_at_[kMostThreads];
  // Two barriers alternate, so that a thread that is late to leave one learns nothing from those at the next.
  char barriers_[2], warp_barriers_[kMostThreads / kWarp];
  unsigned turn_;
} multiprocessors[2];

}  // namespace

extern "C" void fault(const char* what) {
  if (!first_fault) first_fault = what;
}

extern "C" void assign_memory(Word start, Word bytes, int owner) { addresses.assign(start, bytes, owner); }

extern "C" Word counted(Word address, Word bytes, int site, bool is_load) {
  addresses.check(address, site);
  counters.global_bytes += bytes;
  if (is_load && address >= counters.watched_from && address < counters.watched_to) {
    Word turn = loads_made[Word(site) << 10 | running->index]++;
    warp_loads[turn << 32 | site << 5 | running->index / kWarp][address / kSector] |= ((1u << bytes) - 1)
                                                                                      << address % kSector;
  }
  return address;
}

// Returns what went wrong, or null.
extern "C" const char* run_launch(const Launch* launch) {
  first_fault = nullptr;
  addresses.begin_launch(launch->device);
  std::mt19937_64 random(launch->shuffle_seed);
  std::vector<unsigned> blocks(launch->blocks);
  std::iota(blocks.begin(), blocks.end(), 0);
  if (launch->shuffle_seed) std::shuffle(blocks.begin(), blocks.end(), random);
  for (Multiprocessor& processor : multiprocessors) processor.begin(*launch);
  for (unsigned i = 0; i < blocks.size() && !first_fault; i++)
    multiprocessors[i % 2].run_block(blocks[i], launch->shuffle_seed ? &random : nullptr);
  for (Multiprocessor& processor : multiprocessors) processor.end();
  return first_fault;
}
