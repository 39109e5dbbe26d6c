#include "server/http/http_connection.h"

#include <boost/asio/post.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <limits>
#include <memory>
#include <optional>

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
constexpr int64_t kMostHeldBytes = 256 << 20;
constexpr int kMostOpenInLane = 256;
// For a whole head, and for each part of a body. It also ends an idle connection.
constexpr std::chrono::seconds kPatience(60);
constexpr std::chrono::seconds kLongestDiscard(10);

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(tcp::socket socket, const HttpContext& context)
      : context_(context), socket_(std::move(socket)), timer_(socket_.get_executor()) {
    ++context_.load.connections;
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() {
    Hold(0);
    --context_.load.connections;
  }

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
    void operator()(error_code error, size_t /*bytes*/) const { ((*self).*step)(error); }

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

  // Counts this many bytes as the connection's. Returns whether all of them together still fit.
  bool Hold(size_t bytes) {
    const auto wanted = static_cast<int64_t>(bytes);
    return (context_.load.bytes += wanted - std::exchange(held_, wanted)) <= kMostHeldBytes;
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
    std::variant<HttpResponse, HttpCall> admitted = context_.routes.Admit(request_);
    if (HttpResponse* response = std::get_if<HttpResponse>(&admitted))
      return Respond(std::move(*response));
    call_ = std::get<HttpCall>(std::move(admitted));
    if (!parser_->is_done()) buffer_.reserve(kBodyChunk);
    if (parser_->is_done() || IsTooLarge() ||
        !absl::EqualsIgnoreCase(request_.Header("expect"), "100-continue"))
      return OnBodyPart({});
    Write({http::status::continue_, head.version()}, &Connection::OnBodyPart);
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
    // Health checks and scrapes go on, however much the others hold.
    if (!Hold(parser_->get().body().size()) && call_.lane != HttpLane::kBrief)
      return Respond(context_.routes.Overloaded(call_.lane));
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
    const auto lane = static_cast<size_t>(call_.lane);
    if (context_.lanes.open[lane] >= kMostOpenInLane)
      return Respond(context_.routes.Overloaded(call_.lane));
    ++context_.lanes.open[lane];
    timer_.cancel();
    request_.body = std::move(parser_->get().body());
    // The event loop leaves the connection alone until it is handed back.
    asio::post(context_.lanes.threads[lane], [self = shared_from_this(), lane,
                                              events = socket_.get_executor()]() mutable {
      HttpResponse response = self->call_.run(self->request_);
      --self->context_.lanes.open[lane];
      asio::post(events, [self = std::move(self), response = std::move(response)]() mutable {
        self->Respond(std::move(response));
      });
    });
  }

  void Respond(HttpResponse http_response) {
    std::string().swap(request_.body);
    std::string().swap(parser_->get().body());
    Hold(http_response.body.size());
    http::response<http::string_body> response;
    response.result(http_response.status);
    if (parser_->is_header_done()) response.version(parser_->get().version());
    response.keep_alive(parser_->is_done() && parser_->keep_alive());
    response.set("Cache-Control", "no-store");
    response.set("X-Content-Type-Options", "nosniff");
    response.set(kPolicyHeader, ContentPolicy());
    if (!http_response.type.empty()) response.set("Content-Type", http_response.type);
    for (const auto& [name, value] : http_response.headers) response.set(name, value);
    if (response.result() != http::status::no_content)
      response.content_length(http_response.body.size());
    if (request_.method != "HEAD") response.body() = std::move(http_response.body);
    Write(std::move(response), &Connection::OnResponded);
  }

  void Write(http::response<http::string_body> response, void (Connection::*next)(error_code)) {
    serializer_.emplace(response_.emplace(std::move(response)));
    after_write_ = next;
    OnWrittenPart({});
  }

  void OnWrittenPart(error_code error) {
    if (error) return;
    if (serializer_->is_done()) return (this->*after_write_)({});
    Allow(kPatience);
    OnStream([this](auto& stream,
                    Then then) { http::async_write_some(stream, *serializer_, std::move(then)); },
             &Connection::OnWrittenPart);
  }

  void OnResponded(error_code error) {
    const bool keep_alive = response_->keep_alive();
    serializer_.reset();
    response_.reset();
    Hold(0);
    if (keep_alive) return ReadHead();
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
  int64_t held_ = 0;

  boost::beast::flat_buffer buffer_{kBodyChunk};
  std::optional<http::request_parser<http::string_body>> parser_;
  HttpRequest request_;
  HttpCall call_;
  std::optional<http::response<http::string_body>> response_;
  std::optional<http::response_serializer<http::string_body>> serializer_;
  void (Connection::*after_write_)(error_code) = nullptr;
};

}  // namespace

void ServeConnection(tcp::socket socket, const HttpContext& context) {
  std::make_shared<Connection>(std::move(socket), context)->Start();
}

}  // namespace stdgmrf
