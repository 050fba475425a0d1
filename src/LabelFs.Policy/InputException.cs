namespace LabelFs.Policy;

/// <summary>Text or a file from a user is wrong. The message names the cause and is fit to show.</summary>
public sealed class InputException(string message) : Exception(message);
