namespace LabelFs.Control;

/// <summary>Thrown by a handler, and again in the client. The message is shown to the user.</summary>
public sealed class ControlException(ControlFailure kind, string message) : Exception(message)
{
    public ControlFailure Kind { get; } = kind;
}
