#include "server/http/http_connection.h"

#include <poll.h>

#include <boost/asio/post.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <limits>
#include <memory>
#include <optional>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace stdgmrf {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;

namespace {

constexpr size_t kLargestHead = 16 << 10;
constexpr size_t kBodyChunk = 64 << 10;
constexpr std::chrono::seconds kLongestCall(60);
// For a whole head, and for each part of a body. It also ends an idle connection.
constexpr std::chrono::seconds kPatience(60);
constexpr std::chrono::seconds kLongestDiscard(10);

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(tcp::socket socket, const HttpContext& context)
      : context_(context), socket_(std::move(socket)), timer_(socket_.get_executor()) {
    ++context_.connections;
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { --context_.connections; }

  void Start() {
    error_code ignored;
    // Otherwise a reply on a connection that is kept alive waits 40 ms for an acknowledgement.
    socket_.set_option(tcp::no_delay(true), ignored);
    if (context_.tls == nullptr) return ReadHead();
    Allow(kPatience);
    tls_.emplace(socket_, *context_.tls)
        .async_handshake(asio::ssl::stream_base::server,
                         [self = shared_from_this()](error_code error) {
                           if (!error) self->ReadHead();
                         });
  }

 private:
  // One type for all the handlers, so that each of Beast's operations is compiled once.
  struct Then {
    void operator()(error_code error, size_t bytes) const {
      self->transferred_ = bytes;
      ((*self).*step)(error);
    }

    std::shared_ptr<Connection> self;
    void (Connection::*step)(error_code);
  };

  template <class Operation>
  void OnStream(Operation operation, void (Connection::*next)(error_code)) {
    tls_ ? operation(*tls_, Then{shared_from_this(), next})
         : operation(socket_, Then{shared_from_this(), next});
  }

  // Cancels the operation under way once this time has passed.
  void Allow(std::chrono::seconds time) {
    timed_out_ = false;
    timer_.expires_after(time);
    timer_.async_wait([weak = weak_from_this()](error_code error) {
      const std::shared_ptr<Connection> self = weak.lock();
      if (error || !self || self->timer_.expiry() > std::chrono::steady_clock::now()) return;
      self->timed_out_ = true;
      self->socket_.cancel(error);
    });
  }

  void ReadHead() {
    request_ = {};
    buffer_.shrink_to_fit();
    parser_.emplace().header_limit(kLargestHead);
    parser_->body_limit(std::numeric_limits<uint64_t>::max());
    Allow(kPatience);
    OnStream(
        [this](auto& stream, Then then) {
          http::async_read_header(stream, buffer_, *parser_, std::move(then));
        },
        &Connection::OnHead);
  }

  void OnHead(error_code error) {
    if (error == http::error::header_limit)
      return Respond(
          HttpResponse::Error(431, "the URL and the headers are over 16 KiB; shorten them"));
    if (error) return OnReadError(error);
    const auto& head = parser_->get();
    request_.method = std::string(head.method_string());
    request_.SetTarget(std::string(head.target()));
    for (const auto& field : head)
      request_.headers.emplace(absl::AsciiStrToLower(std::string(field.name_string())),
                               field.value());
    std::variant<HttpResponse, HttpCall> judged = context_.routes.Judge(request_);
    if (HttpResponse* response = std::get_if<HttpResponse>(&judged))
      return Respond(std::move(*response));
    call_ = std::get<HttpCall>(std::move(judged));
    body_memory_.emplace(context_.routes.admission().requests(), call_.owner);
    if (!parser_->is_done()) buffer_.reserve(kBodyChunk);
    if (parser_->is_done() || IsTooLarge() ||
        !absl::EqualsIgnoreCase(request_.Header("expect"), "100-continue"))
      return OnBodyPart({});
    response_ = {.chunks = {"HTTP/1.1 100 Continue\r\n\r\n"}};
    Write(&Connection::OnBodyPart);
  }

  bool IsTooLarge() const {
    return parser_->content_length().value_or(parser_->get().body().size()) > call_.largest_body;
  }

  void OnBodyPart(error_code error) {
    if (error) return OnReadError(error);
    if (IsTooLarge()) {
      return Respond(HttpResponse::Error(
          413,
          absl::StrCat("the body is over ",
                       call_.largest_body >> 20 > 0 ? absl::StrCat(call_.largest_body >> 20, " MiB")
                                                    : absl::StrCat(call_.largest_body, " bytes"),
                       "; send smaller batches")));
    }
    if (const absl::Status status =
            body_memory_->Grow(std::ssize(parser_->get().body()) - body_memory_->bytes());
        !status.ok())
      return Respond(context_.routes.Refuse(call_, status));
    if (parser_->is_done()) return Dispatch();
    Allow(kPatience);
    OnStream(
        [this](auto& stream, Then then) {
          http::async_read_some(stream, buffer_, *parser_, std::move(then));
        },
        &Connection::OnBodyPart);
  }

  void OnReadError(error_code error) {
    if (!parser_->got_some()) return;
    // Not a 4xx status, since the same request would do if it came whole.
    if (timed_out_ || error == http::error::partial_message)
      return Respond(HttpResponse::Error(503, "the request stopped before its end; send it again"));
    if (error.category() == make_error_code(http::error::bad_method).category())
      Respond(HttpResponse::Error(400, "the request is not valid HTTP: " + error.message()));
  }

  void Dispatch() {
    const auto has_gone = [this, end = std::chrono::steady_clock::now() + kLongestCall] {
      return gone_ || std::chrono::steady_clock::now() > end;
    };
    auto opened = context_.routes.admission().Open(call_.kind, call_.owner, {has_gone});
    if (!opened.ok()) return Respond(context_.routes.Refuse(call_, opened.status()));
    admitted_ = *std::move(opened);
    request_.body = std::move(parser_->get().body());
    running_ = true;
    WatchPeer();
    // Until the response is handed back, the event loop only watches the socket.
    CallThreads& threads =
        call_.kind == CallKind::kWrite ? context_.threads.writers : context_.threads.readers;
    threads.Run([self = shared_from_this(), events = socket_.get_executor()]() mutable {
      HttpResponse response =
          self->context_.routes.Run(self->call_, self->request_, *self->admitted_);
      self->admitted_.reset();
      asio::post(events, [self = std::move(self), response = std::move(response)]() mutable {
        self->running_ = false;
        self->Respond(std::move(response));
      });
    });
  }

  // Finds out whether the client has gone while its call runs. One that has only finished sending
  // looks the same at first, and still wants its answer. So it is sent the response's first byte,
  // which the system of one that has gone answers with a reset.
  void WatchPeer() {
    timer_.expires_after(std::chrono::milliseconds(50));
    timer_.async_wait([self = shared_from_this()](error_code error) {
      if (error || !self->running_) return;
      pollfd state = {self->socket_.native_handle(), POLLRDHUP | POLLOUT, 0};
      poll(&state, 1, 0);
      if (state.revents == (POLLRDHUP | POLLOUT) && self->sent_bytes_ == 0) {
        const auto first = asio::buffer("H", 1);
        self->sent_bytes_ = self->tls_ ? asio::write(*self->tls_, first, error)
                                       : asio::write(self->socket_, first, error);
      }
      self->gone_ = error || (state.revents & (POLLERR | POLLHUP)) != 0;
      if (!self->gone_) self->WatchPeer();
    });
  }

  std::string HeadOf(const HttpResponse& response) const {
    http::response<http::empty_body> head;
    head.result(response.status);
    if (parser_->is_header_done()) head.version(parser_->get().version());
    head.keep_alive(keep_alive_);
    head.set("X-Content-Type-Options", "nosniff");
    if (!response.type.empty()) head.set("Content-Type", response.type);
    for (const auto& [name, value] : response.headers) head.insert(name, value);
    if (head.count("Cache-Control") == 0) head.set("Cache-Control", "no-store");
    if (head.count(kPolicyHeader) == 0) head.set(kPolicyHeader, ContentPolicy());
    size_t length = response.body.size();
    for (const std::string& chunk : response.chunks) length += chunk.size();
    if (response.status != 204 && response.status != 304) head.content_length(length);
    return (std::ostringstream() << head.base()).str();
  }

  void Respond(HttpResponse response) {
    std::string().swap(request_.body);
    std::string().swap(parser_->get().body());
    body_memory_.reset();
    keep_alive_ = parser_->is_done() && parser_->keep_alive();
    context_.routes.cross_origin().AddHeaders(request_, response);
    std::string start = HeadOf(response);
    if (request_.method == "HEAD") response = {};
    // A short response goes out in one packet.
    start += response.body;
    if (!response.chunks.empty()) {
      start += response.chunks.front();
      response.chunks.pop_front();
    }
    response.chunks.push_front(std::move(start));
    response_ = std::move(response);
    Write(&Connection::OnResponded);
  }

  // Sends the response's chunks, and frees each as it goes.
  void Write(void (Connection::*next)(error_code)) {
    after_write_ = next;
    transferred_ = 0;
    OnWrittenPart({});
  }

  void OnWrittenPart(error_code error) {
    if (error) return;
    if ((sent_bytes_ += transferred_) == response_.chunks.front().size()) {
      if (response_.holding) response_.holding->Shrink(static_cast<int64_t>(sent_bytes_));
      sent_bytes_ = 0;
      response_.chunks.pop_front();
    }
    if (response_.chunks.empty()) return (this->*after_write_)({});
    Allow(kPatience);
    OnStream(
        [this](auto& stream, Then then) {
          stream.async_write_some(
              asio::buffer(std::as_const(response_.chunks.front())) + sent_bytes_, std::move(then));
        },
        &Connection::OnWrittenPart);
  }

  void OnResponded(error_code error) {
    response_ = {};
    if (keep_alive_) return ReadHead();
    // Closing with unread bytes would reset the connection, and the response could be lost.
    socket_.shutdown(tcp::socket::shutdown_send, error);
    Allow(kLongestDiscard);
    Discard(error);
  }

  void Discard(error_code error) {
    static thread_local std::array<char, kBodyChunk> unread;
    if (!error && !timed_out_)
      socket_.async_read_some(asio::buffer(unread), Then{shared_from_this(), &Connection::Discard});
  }

  const HttpContext context_;
  tcp::socket socket_;
  std::optional<asio::ssl::stream<tcp::socket&>> tls_;
  asio::steady_timer timer_;
  bool timed_out_ = false;
  size_t transferred_ = 0;  // By the last operation.

  boost::beast::flat_buffer buffer_{kBodyChunk};
  std::optional<http::request_parser<http::string_body>> parser_;
  HttpRequest request_;
  HttpCall call_;
  std::optional<MessageMemory::Holding> body_memory_;
  std::unique_ptr<Call> admitted_;
  bool running_ = false;
  std::atomic<bool> gone_ = false;

  HttpResponse response_;
  size_t sent_bytes_ = 0;  // Of its first chunk.
  bool keep_alive_ = false;
  void (Connection::*after_write_)(error_code) = nullptr;
};

}  // namespace

void ServeConnection(tcp::socket socket, const HttpContext& context) {
  std::make_shared<Connection>(std::move(socket), context)->Start();
}

}  // namespace stdgmrf
