using System.Text.Json.Serialization.Metadata;

namespace LabelFs.Cli;

/// <summary>A JSON array that is printed as it grows, an element a line.</summary>
internal sealed class JsonArray<T>(Printer printer, JsonTypeInfo<T> type) : IDisposable
{
    private bool _started;

    public void Add(T element)
    {
        printer.Writer.Write(_started ? ",\n" : "[");
        printer.Writer.Write(Printer.JsonText(element, type));
        _started = true;
    }

    public void Dispose() => printer.Line(_started ? "]" : "[]");
}
