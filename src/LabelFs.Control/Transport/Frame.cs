namespace LabelFs.Control;

/// <summary>A request is answered by any number of replies, then by Done or Error.</summary>
internal enum FrameKind : byte
{
    Request = 1,
    Reply = 2,
    Done = 3,
    Error = 4,
}

/// <summary>The body of a request or reply is JSON. That of an error is a <see cref="ControlFailure"/> byte and UTF-8 text.</summary>
internal sealed record Frame(FrameKind Kind, string Name, byte[] Body);
