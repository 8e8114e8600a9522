package interop;

/** Both sides publish this as the RPC schema "greeter". Each method has another wire form. */
public interface Greeter {
  String ping();

  String hello(String name);

  int add(int left, int right);

  Order twice(Order order);

  String contextValue(String key);

  String fail(int status);
}
